import io

import numpy as np
import pytest
import tifffile
import torch
from PIL import Image, ImageCms, ImageOps

import gictorch
from gictorch.errors import FormatError, GicWarning, ImageError
from gictorch.io.chunks import unpack_metadata
from gictorch.io.files import write_file
from gictorch.io.images import find_images, read_picture
from tests.helpers import psnr_of
from tests.image_files import saved

quiet = pytest.mark.filterwarnings("ignore::gictorch.GicWarning")


@quiet
def test_pngsuite(data_root):
    paths = sorted((data_root / "pngsuite").glob("*.png"))
    assert len(paths) > 170
    for path in paths:
        if path.name.startswith("x"):
            with pytest.raises(ImageError, match="corrupt"):
                read_picture(path)
            continue
        picture, image = read_picture(path), Image.open(path)
        assert picture.pixels.shape == (
            image.height,
            image.width,
            1 if path.name[4] in "04" or image.mode[0] in "1LI" else 3,
        ), path
        assert (picture.alpha is not None) == image.has_transparency_data, path


@quiet
def test_interlacing_changes_no_sample(data_root):
    paths = sorted((data_root / "pngsuite").glob("basi*.png"))
    assert len(paths) == 15
    for path in paths:
        plain = path.with_name(path.name.replace("basi", "basn"))
        assert np.array_equal(read_picture(path).samples(), read_picture(plain).samples()), path


@quiet
@pytest.mark.parametrize(
    "name", ["tbbn0g04", "tbwn0g16", "tbrn2c08", "tbbn2c16", "tbgn2c16", "tbbn3p08"]
)
def test_a_transparent_colour_at_every_depth(data_root, name):
    alpha, reference = (
        read_picture(data_root / f"pngsuite/{n}.png").alpha for n in (name, "tbwn3p08")
    )
    assert np.mean(alpha == reference) > 0.98 and alpha.min() == 0


@quiet
def test_the_example_formats(data_root):
    paths = sorted((data_root / "formats").iterdir())
    assert len(paths) > 10
    for path in paths:
        if path.name == "testorig12.jpg":
            with pytest.raises(ImageError, match="12-bit"):
                read_picture(path)
        else:
            pixels = read_picture(path).pixels
            assert pixels.std() > 5 and 10 < pixels.mean() < 245, path


def test_deep_samples_are_scaled_not_clipped(tmp_path):
    ramp = np.linspace(0, 1, 256).reshape(16, 16)
    Image.fromarray((65535 * ramp).round().astype(np.uint16)).save(tmp_path / "deep.png")
    tifffile.imwrite(
        tmp_path / "float.tif", np.dstack([4 * ramp] * 3).astype("f4"), photometric="rgb"
    )
    for path in sorted(tmp_path.iterdir()):
        with pytest.warns(GicWarning, match="scaled to 8 bits"):
            assert read_picture(path).pixels[..., 0].ravel().tolist() == list(range(256))


@pytest.mark.parametrize("orientation", range(1, 9))
def test_orientation_is_applied_once(orientation, photo):
    exif = Image.Exif()
    exif[0x0112] = orientation
    image = Image.open(io.BytesIO(saved(Image.fromarray(photo[:40, :64]), "png", exif=exif)))
    decoded = gictorch.decode(gictorch.encode(image, quality=9, keep_metadata=True))
    assert psnr_of(ImageOps.exif_transpose(decoded), ImageOps.exif_transpose(image)) > 38


def test_the_profile_is_kept_and_other_metadata_only_on_request(photo):
    profile, exif = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes(), Image.Exif()
    exif[0x010F] = "a camera"
    image = Image.open(
        io.BytesIO(saved(Image.fromarray(photo), "jpeg", exif=exif, icc_profile=profile))
    )
    assert gictorch.decode(gictorch.encode(image)).info == {"icc_profile": profile}
    assert (
        gictorch.decode(gictorch.encode(image, keep_metadata=True)).getexif()[0x010F] == "a camera"
    )


def test_frames_must_be_picked_but_a_phone_jpeg_is_one_picture():
    first, second = (Image.new("RGB", (8, 8), colour) for colour in ("red", "blue"))
    for kind in ("gif", "tiff", "png"):
        data = saved(first, kind, save_all=True, append_images=[second])
        with pytest.raises(ImageError, match="2 frames"):
            read_picture(data)
        assert read_picture(data, frame=1).pixels[0, 0].tolist() == [0, 0, 255]
    assert (
        read_picture(saved(first, "mpo", save_all=True, append_images=[second])).pixels[0, 0, 0]
        > 250
    )


def test_arrays_and_tensors(photo, batch):
    flipped = batch[0].clone().requires_grad_().flip(2).flip(2).mT.contiguous().mT
    for source in (photo / 255, np.asfortranarray(photo), flipped, batch.double()):
        assert np.array_equal(read_picture(source).pixels, photo)


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        (np.full((4, 4), np.nan), "NaN"),
        (np.full((4, 4), 200.0), r"\[0, 1\]"),
        (np.zeros((3, 9, 9)), "shape"),
        (torch.zeros(9, 9, 3), "shape"),
        (np.zeros((0, 4), "u1"), "no pixels"),
        (np.zeros((4, 4), int), "uint8"),
        (b"\0\0\0\x18ftypheic" + bytes(20), "HEIC"),
        (b"plain text", "not an image"),
        (7, "expected a path"),
    ],
)
def test_bad_input_names_its_cause(source, cause):
    with pytest.raises(ImageError, match=cause):
        read_picture(source)


def test_folders_hold_all_sorts(tmp_path):
    for name in ("a.PNG", "sub/größe.jpg", ".hidden.png", ".cache/b.png", "notes.txt"):
        write_file(tmp_path / name, b"x")
    assert [path.name for path in find_images(tmp_path)] == ["a.PNG", "größe.jpg"]


@pytest.mark.parametrize("kind", ["png", "jpeg", "tiff"])
def test_resolution_is_kept_on_request(kind):
    data = saved(Image.new("RGB", (8, 8)), kind, dpi=(300, 150))
    kept = gictorch.decode(gictorch.encode(data, "dcst", keep_metadata=True))
    assert kept.info["dpi"] == pytest.approx((300, 150), abs=0.02)
    assert "dpi" not in gictorch.decode(gictorch.encode(data, "dcst")).info


def test_the_resolution_chunk_is_as_the_format_says():
    body = np.array([300, 72.5], "<f8").tobytes()
    assert unpack_metadata({b"DPI ": body}, grey=False) == {"dpi": (300, 72.5)}
    for damaged in body[:8], bytes(16), b"\xff" * 16:
        with pytest.raises(FormatError, match="DPI"):
            unpack_metadata({b"DPI ": damaged}, grey=False)
