"""A plugin through which pydicom decodes compressed pixels with imagecodecs.

Of pydicom's own plugins for lossless JPEG, pylibjpeg-libjpeg is under the GPL, and GDCM can end the
process when it fails. pydicom sets the names and signatures here.
"""

import imagecodecs
from pydicom import uid
from pydicom.pixels import get_decoder
from pydicom.pixels.decoders.base import DecodeRunner

_PLUGIN = "leadshift"
_END_OF_IMAGE = b"\xff\xd9"
_DECODERS = {
    uid.JPEGExtended12Bit: "jpeg_decode",
    uid.JPEGLossless: "jpeg_decode",
    uid.JPEGLosslessSV1: "jpeg_decode",
    uid.JPEGLSLossless: "jpegls_decode",
    uid.JPEGLSNearLossless: "jpegls_decode",
    uid.JPEG2000Lossless: "jpeg2k_decode",
    uid.JPEG2000: "jpeg2k_decode",
    uid.HTJ2KLossless: "jpeg2k_decode",
    uid.HTJ2KLosslessRPCL: "jpeg2k_decode",
    uid.HTJ2K: "jpeg2k_decode",
    uid.RLELossless: "dicomrle_decode",
}
DECODER_DEPENDENCIES = dict.fromkeys(_DECODERS, ("imagecodecs",))


def is_available(syntax: str) -> bool:
    return syntax in _DECODERS


def decode_frame(encoded: bytes, runner: DecodeRunner) -> bytes:
    decode, size = getattr(imagecodecs, _DECODERS[runner.transfer_syntax]), runner.bits_allocated
    if runner.transfer_syntax == uid.RLELossless:
        return bytes(decode(encoded, f"<u{size // 8}"))
    # libjpeg makes up the rest of a stream that is cut short. Some writers pad after the end.
    if _END_OF_IMAGE not in encoded.rstrip(b"\0")[-16:]:
        raise ValueError("The frame is cut short.")
    # pydicom takes the stream's top bit for the sign, though a stream may be wider than its pixels.
    if precision := runner.get_option("jls_precision"):
        runner.set_option("jls_precision", min(precision, runner.bits_stored))
    pixels = decode(encoded)
    if pixels.shape != (runner.rows, runner.columns):
        raise ValueError("The frame has another size than its header says.")
    return pixels.astype(f"<{pixels.dtype.kind}{size // 8}").tobytes()


def plugin_for(syntax: uid.UID) -> str | None:
    """The plugin to ask pydicom for: "" if none is needed, and None if none will do."""
    if syntax not in _DECODERS:
        return "" if syntax in uid.UncompressedTransferSyntaxes else None
    decoder = get_decoder(syntax)
    if _PLUGIN not in decoder.available_plugins:
        decoder.add_plugin(_PLUGIN, (__name__, decode_frame.__name__))
    return _PLUGIN
