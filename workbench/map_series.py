"""Many maps, opened one at a time so that only one is in memory."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from leadshift.acquisition.body_map import BodyMap
from leadshift.common.errors import LeadshiftError

from .console import progress
from .results import open_map


@contextmanager
def opening_maps(paths: Sequence[Path]) -> Iterator[Iterator[BodyMap]]:
    """Yield the maps one at a time, with progress. An error names the map that was in hand."""
    in_hand = paths[0]
    with progress("Maps") as report:

        def maps() -> Iterator[BodyMap]:
            nonlocal in_hand
            for done, path in enumerate(paths, 1):
                in_hand = path
                yield open_map(path)
                report(done / len(paths))

        try:
            yield maps()
        except LeadshiftError as error:
            raise (
                error if str(in_hand) in str(error) else type(error)(f"{in_hand}: {error}")
            ) from None
