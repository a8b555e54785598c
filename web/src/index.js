/** Decoding .gic files of the gic_x codec, in a worker. */

import { GicError, Jobs } from "./jobs.js";

export { GicError };

/**
 * @typedef {object} DecodeOptions
 * @property {boolean} [fast] Skip deblocking and the post-filter.
 * @property {number} [maxPixels] Refuse a larger picture. 179 million by default.
 * @property {string | URL} [weights] The address of a checkpoint that you trained.
 */

/** @typedef {ArrayBuffer | ArrayBufferView | Blob} Bytes */

// Vite's dev server refuses a linked package's files unless a module names them. This never runs.
// @ts-expect-error: only Vite has this
if (import.meta.hot) {
  // @ts-expect-error: and this
  void (() => import.meta.glob(["./worker.js", "./*.wasm", "./*.safetensors"], { query: "?url" }));
}

function waysToTheWorker() {
  const home = import.meta.url; // under webpack, a file: address that means nothing
  const beside = () => new Worker(new URL("./worker.js", import.meta.url), { type: "module" });
  const at = (/** @type {string | URL} */ address) => new Worker(address, { type: "module" });
  // Before version 8, Vite's dev server moves this module and leaves the worker behind.
  if (home.includes("/.vite/deps/"))
    return [beside, () => at(new URL("../../gictorch/dist/worker.js", home))];
  if (home.startsWith("file:") || new URL(home).origin === location.origin) return [beside];
  // A worker cannot start from another origin, such as a CDN, but it can import from one.
  const code = `import ${JSON.stringify(new URL("./worker.js", home))};`;
  return [() => at(URL.createObjectURL(new Blob([code], { type: "text/javascript" })))];
}

/** @type {Jobs<import("./worker.js").Task>} */
const jobs = new Jobs(waysToTheWorker);

/** @param {Bytes} bytes */
async function copyOf(bytes) {
  if (bytes instanceof Blob) return new Uint8Array(await bytes.arrayBuffer());
  if (bytes instanceof ArrayBuffer) return new Uint8Array(bytes.slice(0));
  if (!ArrayBuffer.isView(bytes)) {
    throw new GicError("expected a .gic file's bytes: an ArrayBuffer, a typed array or a Blob");
  }
  return new Uint8Array(bytes.buffer, bytes.byteOffset, bytes.byteLength).slice();
}

/**
 * @param {"pixels" | "png"} kind
 * @param {Bytes} bytes
 * @param {DecodeOptions} options
 */
async function decodeAs(kind, bytes, { fast = false, maxPixels, weights }) {
  if (maxPixels !== undefined && !(Number.isSafeInteger(maxPixels) && maxPixels > 0)) {
    throw new GicError(`maxPixels must be a whole number of at least 1, not ${maxPixels}`);
  }
  const file = await copyOf(bytes);
  const address = weights && new URL(weights, globalThis.document?.baseURI ?? location.href).href;
  return jobs.run({ kind, file, fast, maxPixels, weights: address });
}

/**
 * The file's own pixel values. A colour profile is not applied; see `decodeToPng`.
 * @param {Bytes} bytes
 * @param {DecodeOptions} [options]
 * @returns {Promise<ImageData>}
 */
export function decode(bytes, options = {}) {
  return decodeAs("pixels", bytes, options);
}

/**
 * An uncompressed PNG with the file's colour space, for a browser to show.
 * @param {Bytes} bytes
 * @param {DecodeOptions} [options]
 * @returns {Promise<Blob>}
 */
export function decodeToPng(bytes, options = {}) {
  return decodeAs("png", bytes, options);
}

/**
 * Fetches the decoder and the newest weights now. Otherwise the first picture does.
 * @returns {Promise<void>}
 */
export function preload() {
  return jobs.run({ kind: "preload" });
}
