/** Fetching the decoder and its weights, each once. */

import { Core } from "./core.js";

const WITH_SIMD = new URL("./gic.wasm", import.meta.url).href;
const PLAIN = new URL("./gic-plain.wasm", import.meta.url).href;

/** @type {Map<string, Promise<any>>} */
const loaded = new Map();

/**
 * A failure is forgotten, so that the next picture tries again.
 * @template T
 * @param {string} address
 * @param {(bytes: Uint8Array<ArrayBuffer>) => T | Promise<T>} use
 * @returns {Promise<T>}
 */
function loadOnce(address, use) {
  const promise = loaded.get(address) ?? download(address).then(use);
  loaded.set(address, promise);
  promise.catch(() => loaded.delete(address));
  return promise;
}

/** @param {string} address */
export async function download(address) {
  const response = await fetch(address).catch(() => undefined);
  if (!response?.ok)
    throw new Error(
      `cannot fetch ${address}: ${response ? `status ${response.status}` : "no answer"}`,
    );
  return new Uint8Array(await response.arrayBuffer());
}

export function loadCore() {
  return loadOnce(WITH_SIMD, async (bytes) => {
    const module = WebAssembly.validate(bytes) ? bytes : await download(PLAIN);
    return new Core((await WebAssembly.instantiate(module)).instance);
  });
}

/** @param {string} address */
export function loadWeights(address) {
  return loadOnce(address, async (bytes) => (await loadCore()).loadWeights(bytes));
}
