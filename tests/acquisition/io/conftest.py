import pytest

from leadshift.acquisition.ecg import Ecg


@pytest.fixture(scope="module")
def ecg(rhythm):
    """One second, in whole microvolts."""
    return Ecg(rhythm.times_ms[:500], rhythm.leads, rhythm.values_mv[:500].round(3))
