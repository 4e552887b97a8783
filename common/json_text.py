"""Results as JSON that every reader accepts."""

import json
from typing import Any


def json_text(result: Any) -> str:
    """Strict JSON: NumPy values become plain ones, and NaN or infinity becomes null."""
    text = json.dumps(result, default=lambda v: v.tolist() if hasattr(v, "tolist") else str(v))
    return json.dumps(json.loads(text, parse_constant=lambda _: None), indent=2)
