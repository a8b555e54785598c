/** An uncompressed PNG. A canvas would drop the colour space, and round translucent colours. */

export const COLOUR_TAGS = ["cICP", "ICCP", "gAMA", "cHRM"];

const SIGNATURE = Uint8Array.of(137, 80, 78, 71, 13, 10, 26, 10);
const COLOUR_TYPES = [0, 4, 2, 6]; // by channels, from 1
const BLOCK = 0xffff; // the most that deflate stores under one header
const ADLER_MODULUS = 65521;
const ADLER_RUN = 3800; // sums of this many bytes stay within 31 bits
const CRC_TABLE = Int32Array.from({ length: 256 }, (_, entry) => {
  for (let bit = 0; bit < 8; bit++) entry = (entry >>> 1) ^ (entry & 1 ? 0xedb88320 : 0);
  return entry;
});

/** @typedef {Uint8Array<ArrayBuffer>} Part */

/** @param {number} value */
const bigEndian = (value) => Uint8Array.of(value >>> 24, value >>> 16, value >>> 8, value);

/** @param {Part} bytes */
function adler32(bytes) {
  let [low, high] = [1, 0];
  for (let start = 0; start < bytes.length; start += ADLER_RUN) {
    const end = Math.min(start + ADLER_RUN, bytes.length);
    for (let i = start; i < end; i++) high += low += bytes[i];
    low %= ADLER_MODULUS;
    high %= ADLER_MODULUS;
  }
  return (high << 16) | low;
}

/** @param {Part} bytes */
function zlibStored(bytes) {
  const parts = [Uint8Array.of(0x78, 0x01)];
  for (let start = 0; start < bytes.length; start += BLOCK) {
    const block = bytes.subarray(start, start + BLOCK);
    const [isLast, size] = [Number(start + BLOCK >= bytes.length), block.length];
    parts.push(Uint8Array.of(isLast, size, size >> 8, ~size, ~size >> 8), block);
  }
  return [...parts, bigEndian(adler32(bytes))];
}

/**
 * @param {string} name
 * @param {Part[]} body
 */
function chunk(name, body) {
  const checked = [new TextEncoder().encode(name), ...body];
  let crc = -1;
  for (const part of checked) {
    for (let i = 0; i < part.length; i++) crc = (crc >>> 8) ^ CRC_TABLE[(crc ^ part[i]) & 255];
  }
  return [
    bigEndian(body.reduce((size, part) => size + part.length, 0)),
    ...checked,
    bigEndian(~crc),
  ];
}

/**
 * @param {import("./core.js").Picture} picture
 * @param {[string, Part | undefined][]} colour the bodies of the .gic file's COLOUR_TAGS
 */
export function toPng({ width, height, channels, pixels }, colour) {
  const stride = width * channels;
  const rows = new Uint8Array(height * (stride + 1)); // each starts with 0, for no filter
  for (let y = 0; y < height; y++)
    rows.set(pixels.subarray(y * stride, (y + 1) * stride), y * (stride + 1) + 1);
  const format = Uint8Array.of(8, COLOUR_TYPES[channels - 1], 0, 0, 0);
  const tags = colour.flatMap(([tag, body]) => {
    if (!body?.length) return [];
    if (tag !== "ICCP") return chunk(tag, [body]);
    return chunk("iCCP", [new TextEncoder().encode("profile\0\0"), ...zlibStored(body)]);
  });
  const header = chunk("IHDR", [bigEndian(width), bigEndian(height), format]);
  return new Blob(
    [SIGNATURE, ...header, ...tags, ...chunk("IDAT", zlibStored(rows)), ...chunk("IEND", [])],
    { type: "image/png" },
  );
}
