/** Fetching a build of the core and its weights, each once. */

import { Core } from "./core.js";
import { download } from "./download.js";

export class Loader {
  /** @type {Map<string, Promise<any>>} */
  #loaded = new Map();
  #withSimd;
  #plain;

  /**
   * @param {URL} withSimd
   * @param {URL} plain for a browser that cannot run that one
   */
  constructor(withSimd, plain) {
    this.#withSimd = withSimd.href;
    this.#plain = plain.href;
  }

  /**
   * A failure is forgotten, so that the next picture tries again.
   * @template T
   * @param {string} address
   * @param {(bytes: Uint8Array<ArrayBuffer>) => T | Promise<T>} use
   * @returns {Promise<T>}
   */
  #once(address, use) {
    const promise = this.#loaded.get(address) ?? download(address).then(use);
    this.#loaded.set(address, promise);
    promise.catch(() => this.#loaded.delete(address));
    return promise;
  }

  core() {
    return this.#once(this.#withSimd, async (bytes) => {
      const module = WebAssembly.validate(bytes) ? bytes : await download(this.#plain);
      const { instance } = await WebAssembly.instantiate(module).catch((error) => {
        if (!/Content.Security|CSP/i.test(error.message)) throw error;
        throw new Error("a Content-Security-Policy must allow 'wasm-unsafe-eval' in script-src");
      });
      return new Core(instance);
    });
  }

  /** @param {string} address */
  weights(address) {
    return this.#once(address, async (bytes) => (await this.core()).loadWeights(bytes));
  }
}
