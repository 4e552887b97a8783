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
  - fenics-dolfinx>=0.11,<0.12
  - petsc=*=*real*
  - petsc4py
  - mpich
  - mpi4py>=4.1
  - c-compiler
  - python-gmsh>=4.13,<5
  - h5py>=3.11
  - llvmlite>=0.44,<0.51
  - matplotlib-base>=3.9
  - meshio>=5.3.5,<6
  - numba>=0.61,<0.69
  - numpy>=2.1,<3
  - pandas>=2.2.3
  - pillow>=10.1
  - psutil>=6
  - pygraphviz>=2,<3
  - pyvista>=0.47,<0.50
  - scikit-learn>=1.5
  - scipy>=1.15
  - vtk>=9.5
  - pip
  - pip:
      - chardet>=7.4,<8
      - defusedxml>=0.7.1
      - dracopy>=2,<3
      - ecgdatakit>=2.0.3,<2.1
      - edfio>=0.4.18,<0.5
      - filelock>=4.7
      - highdicom>=0.28.2,<0.29
      - imagecodecs>=2026.11.11
      - jinja2>=3.1
      - lazy-loader>=0.4
      - libigl>=2.6.3,<2.7
      - markupsafe>=2.1.3
      - mmgpy>=0.17,<0.18
      - myokit>=1.41,<2
      - nibabel>=5.3
      - openpyxl>=3.1
      - orjson>=3.10
      - platformdirs>=4.2
      - pydantic>=2.11,<3
      - pydicom>=3.0.1,<4
      - pynrrd>=1.1
      - pypcd4>=1.4,<2
      - pyyaml>=6.0.1
      - rich>=13.8
      - salib>=1.6,<2
      - snakemake>=9.27,<10
      - snakemake-executor-plugin-cluster-generic>=1.0.9,<2
      - snakemake-executor-plugin-slurm>=2.8,<3
      - snakemake-interface-executor-plugins>=9.4,<10
      - threadpoolctl>=3.5
      - tomli-w>=1
      - trimesh>=5.2,<6
      - typer>=0.19,<0.30
      - wfdb>=4.3.1,<5
      # For ./check.
      - hypothesis>=6.100
      - import-linter>=2.5
      - markdown-it-py>=3
      - mypy==2.5.0
      - packaging>=24
      - playwright>=1.45
      - pytest>=8.2
      - pytest-xdist>=3.5
      - ruff==0.17.8
