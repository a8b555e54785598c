/** Any picture that the browser reads, as the encoder takes it. */

const MAX_PIXELS = 50e6;

/**
 * Upright and in sRGB, without an alpha that is opaque or the colour of a picture that is grey.
 * @param {Blob} file
 * @returns {Promise<import("../core.js").Picture>}
 */
export async function pixelsOf(file) {
  const bitmap = await createImageBitmap(file).catch(() => {
    throw new Error("not a .gic file, or a picture that this browser reads");
  });
  const { width, height } = bitmap;
  try {
    if (width * height > MAX_PIXELS) {
      throw new Error(
        `this page encodes at most ${MAX_PIXELS / 1e6} megapixels; gicenc takes more`,
      );
    }
    const canvas = new OffscreenCanvas(width, height).getContext("2d", {
      willReadFrequently: true,
    });
    if (!canvas) throw new Error("the browser has no canvas of that size");
    canvas.drawImage(bitmap, 0, 0);
    return { width, height, ...withFewestChannels(canvas.getImageData(0, 0, width, height).data) };
  } finally {
    bitmap.close();
  }
}

/** @param {Uint8ClampedArray} rgba */
function withFewestChannels(rgba) {
  let [hasColour, hasAlpha] = [false, false];
  for (let at = 0; at < rgba.length; at += 4) {
    hasColour ||= rgba[at] !== rgba[at + 1] || rgba[at] !== rgba[at + 2];
    hasAlpha ||= rgba[at + 3] < 255;
  }
  const places = [0, ...(hasColour ? [1, 2] : []), ...(hasAlpha ? [3] : [])];
  const pixels = new Uint8Array((rgba.length / 4) * places.length);
  for (let at = 0, next = 0; at < rgba.length; at += 4) {
    for (const place of places) pixels[next++] = rgba[at + place];
  }
  return { channels: places.length, pixels };
}
