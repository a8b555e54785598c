/** The functions of core/include/gic.h, on WebAssembly's memory. A struct is read as 32-bit words. */

/** @typedef {{width: number, height: number, channels: number, pixels: Uint8Array<ArrayBuffer>}} Picture */

const RESULT_WORDS = 5; // of the largest struct that comes back, GicInfo
const HEADER_BYTES = 30;

/** @param {number} word */
const hex = (word) => (word >>> 0).toString(16).padStart(8, "0");

export class Core {
  /** @type {Record<string, (...numbers: number[]) => number>} */
  #c;
  #memory;

  /** @param {WebAssembly.Instance} instance */
  constructor({ exports }) {
    this.#c = /** @type {any} */ (exports);
    this.#memory = /** @type {WebAssembly.Memory} */ (exports.memory);
    this.#c._initialize();
  }

  /** @param {number} address */
  #text(address) {
    const rest = new Uint8Array(this.#memory.buffer, address >>> 0);
    return new TextDecoder().decode(rest.subarray(0, rest.indexOf(0)));
  }

  /**
   * Copies out what the core allocated, and frees it.
   * @param {number} address
   * @param {number} size
   */
  #take(address, size) {
    try {
      return new Uint8Array(this.#memory.buffer, address, size).slice();
    } finally {
      this.#c.gic_free(address);
    }
  }

  /**
   * Copies the inputs in, and passes their addresses and then one for the result, which it returns.
   * @param {Uint8Array[]} inputs
   * @param {(...addresses: number[]) => number} call gives a GicStatus
   */
  #call(inputs, call) {
    const blocks = [...inputs, new Uint8Array(4 * RESULT_WORDS)];
    const addresses = blocks.map((block) => this.#c.malloc(block.length + 1) >>> 0);
    try {
      if (addresses.includes(0)) throw new Error("out of memory");
      blocks.forEach((block, i) => new Uint8Array(this.#memory.buffer).set(block, addresses[i]));
      const status = call(...addresses);
      if (status) throw new Error(this.#text(this.#c.gic_status_text(status)));
      return [...new Uint32Array(this.#memory.buffer, addresses[inputs.length], RESULT_WORDS)];
    } finally {
      for (const address of addresses) this.#c.free(address);
    }
  }

  /** @param {Uint8Array} checkpoint */
  loadWeights(checkpoint) {
    return this.#call([checkpoint], (at, out) =>
      this.#c.gic_load_weights(at, checkpoint.length, out),
    )[0];
  }

  /** @param {number} weights */
  modelId(weights) {
    return hex(this.#c.gic_model_id(weights));
  }

  /** @param {Uint8Array} file */
  info(file) {
    const header = file.subarray(0, HEADER_BYTES);
    const [, , , codec, modelId] = this.#call([header], (at, out) =>
      this.#c.gic_read_info(at, header.length, out),
    );
    return { codec: this.#text(codec), modelId: hex(modelId) };
  }

  /**
   * @param {number} weights
   * @param {Uint8Array} file
   * @param {{maxPixels?: number, fast: boolean, rgba: boolean}} options
   * @returns {Picture}
   */
  decode(weights, file, { maxPixels = 0, fast, rgba }) {
    const limit = new Uint8Array(BigUint64Array.of(BigInt(maxPixels)).buffer);
    const threads = [1, 0, 0, 0];
    const struct = Uint8Array.of(...limit, ...threads, Number(fast), Number(rgba), 0, 0);
    const [width, height, channels, address] = this.#call([file, struct], (at, options, out) =>
      this.#c.gic_decode(weights, at, file.length, options, out),
    );
    return { width, height, channels, pixels: this.#take(address, width * height * channels) };
  }

  /** @param {number} weights */
  newEncoder(weights) {
    return this.#call([], (out) => this.#c.gic_new_encoder(weights, out))[0];
  }

  /**
   * @param {number} encoder
   * @param {Picture} picture
   * @param {{quality: number, isPerceptual: boolean}} options
   */
  encode(encoder, { width, height, channels, pixels }, { quality, isPerceptual }) {
    const [imageBytes, optionBytes] = [new Uint8Array(16), new Uint8Array(24)];
    new Float64Array(optionBytes.buffer)[0] = quality;
    new Uint32Array(optionBytes.buffer)[4] = Number(isPerceptual);
    const [address, size] = this.#call(
      [pixels, imageBytes, optionBytes],
      (at, image, options, out) => {
        new Uint32Array(this.#memory.buffer, image).set([width, height, channels, at]);
        return this.#c.gic_encode(encoder, image, options, out);
      },
    );
    return this.#take(address, size);
  }

  /**
   * @param {Uint8Array} file
   * @param {string} tag
   */
  chunk(file, tag) {
    const [address, size] = this.#call([file, new TextEncoder().encode(tag)], (at, name, out) =>
      this.#c.gic_read_chunk(at, file.length, name, out),
    );
    return address ? this.#take(address, size) : undefined;
  }
}
