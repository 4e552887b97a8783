# The environment that ./leadshift and ./check build where the DOLFINx wheel does not serve, as on
# macOS, ARM and many clusters. To build it yourself:
#
#     conda env create -f environment.yml
#     conda activate leadshift
#     pip install --no-deps .
#
# --no-deps keeps that wheel out: it must never share an environment with another PETSc.
name: leadshift
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.12
  - fenics-dolfinx=0.11
  - petsc=*=*real*
  - petsc4py
  - mpich
  - mpi4py
  - c-compiler
  - python-gmsh>=4.13
  - h5py
  - matplotlib-base
  - meshio
  - numba
  - numpy>=2
  - pandas>=2
  - pillow
  - psutil
  - pygraphviz
  - pyvista
  - scikit-learn
  - scipy
  - pip
  - pip:
      - defusedxml>=0.7.1
      - dracopy>=2
      - ecgdatakit>=2.0.3,<2.1
      - edfio>=0.4.18
      - jinja2
      - libigl>=2.6
      - markupsafe
      - mmgpy
      - nibabel>=5.3
      - openpyxl
      - orjson>=3.10
      - pydantic>=2
      - pydicom
      - pymeshfix
      - pynrrd>=1.1
      - pypcd4
      - pyyaml
      - rich
      - snakemake>=9
      - snakemake-executor-plugin-cluster-generic
      - snakemake-executor-plugin-slurm
      - threadpoolctl
      - tomli-w
      - trimesh>=5.2
      - typer
      - wfdb
      # For ./check. A linter's verdicts change between versions, so those are pinned.
      - hypothesis
      - import-linter
      - mypy==2.5.0
      - playwright
      - pytest
      - pytest-xdist
      - ruff==0.17.8
