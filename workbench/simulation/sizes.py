"""How large a config's mesh and files will be, estimated for an adult before anything is made."""

from leadshift.common.allocation import granted_memory_bytes
from leadshift.common.errors import InputError
from leadshift.geometry.io.potentials import MAX_VALUES
from leadshift.workbench.config.schema import Config

MAX_HEART_MB = 20_000
_SKIN_COPIES = 2  # that the analysis holds in memory at once


def heart_cells(config: Config) -> float:
    return 2.6e6 / config.mesh.heart_mm**3 + 1e5 / config.mesh.heart_mm**2


def cells_1e5(config: Config) -> float:
    """All cells, in hundreds of thousands."""
    return (heart_cells(config) + 8e6 / config.mesh.skin_mm**3 + 7e8 / config.mesh.far_mm**3) / 1e5


def driven_seconds(config: Config) -> float:
    """One core's time for a beat with ionic cells, apart from the cells' own equations."""
    return 4.5 * cells_1e5(config) ** 1.2 * config.beat.duration_ms / 800


def skin_nodes(config: Config) -> float:
    return 7e4 / config.mesh.skin_mm**2 + 1.6e6 / config.mesh.far_mm**2


def skin_mb(config: Config) -> float:
    return 4e-6 * skin_nodes(config) * config.beat.duration_ms / config.output.frame_ms


def heart_mb(config: Config) -> float:
    every_ms = config.output.heart_frame_ms
    return 1e-6 * heart_cells(config) * config.beat.duration_ms / every_ms if every_ms else 0


def require_storable(config: Config) -> None:
    """Refuse at once what would fill the memory or the disk after a long solve."""
    most_mb = min(4e-6 * MAX_VALUES, 1e-6 * granted_memory_bytes() / _SKIN_COPIES)
    if not config.anatomy.mesh and skin_mb(config) > most_mb:
        raise InputError(
            f"The skin's potentials would take about {skin_mb(config):,.0f} MB, and the limit here "
            f"is {most_mb:,.0f}. Shorten beat.duration_ms, or raise output.frame_ms or "
            "mesh.skin_mm."
        )
    if heart_mb(config) > MAX_HEART_MB:
        raise InputError(
            f"heart.vtkhdf would take about {heart_mb(config):,.0f} MB, and the limit is "
            f"{MAX_HEART_MB:,}. Shorten beat.duration_ms, or raise output.heart_frame_ms."
        )
