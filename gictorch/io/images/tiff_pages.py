"""Which of a TIFF's pages is its picture."""

from typing import Any, NamedTuple

from tifffile import PHOTOMETRIC, TiffFile

from gictorch.errors import ImageError
from gictorch.io.images.reading import Reading


class Choice(NamedTuple):
    page: Any
    number: int | None  # in the main chain of pages, if that alone finds the picture
    layer: int = 0  # of a stack that lies behind one page, as ImageJ writes large ones


def _behind_preview(preview: Any) -> Any:
    whole = [page for page in preview.pages if not page.is_reduced]
    if len(whole) != 1 or whole[0].photometric != PHOTOMETRIC.RGB:
        raise ImageError("a camera's raw file, whose first page is only a preview; develop it")
    return whole[0]


def _choose(tiff: TiffFile, reading: Reading) -> Choice:
    pages: list[Any] = list(tiff.pages)
    first = pages[0]
    if reading.frame is None and first.is_reduced and first.subifds:
        return Choice(_behind_preview(first), None)
    if len(pages) == 1 and (count := _layers(tiff, first)) > 1:
        return Choice(first, None, reading.frame_among(count))
    whole = [number for number, page in enumerate(pages) if not (page.is_reduced or page.is_mask)]
    if reading.frame is None and len(whole) == 1:  # beside thumbnails, overviews and masks
        if any(page.is_mask for page in pages):
            reading.notify("the TIFF's transparency mask was dropped")
        number = whole[0]
    else:
        number = reading.frame_among(len(pages))
    return Choice(pages[number], number)


def _layers(tiff: TiffFile, page: Any) -> int:
    stated = (tiff.imagej_metadata or {}).get("images", 1)
    return (
        max(stated, tiff.series[0].size // page.size) if page.size and page.imagedepth == 1 else 1
    )


def choose_page(tiff: TiffFile, reading: Reading) -> Choice:
    choice = _choose(tiff, reading)
    if (slices := choice.page.imagedepth) > 1:
        raise ImageError(f"a TIFF volume of {slices} slices, not a picture")
    return choice
