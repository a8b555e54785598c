/** The two ends of a worker that answers tasks. */

/** What every function of the package rejects with. The message names the cause. */
export class GicError extends Error {
  name = "GicError";
}

/** @template Task */
export class Jobs {
  /** @type {Map<number, {task: Task, resolve: (result: any) => void, reject: (error: Error) => void}>} */
  #waiting = new Map();
  /** @type {Worker | undefined} */
  #worker;
  #count = 0;
  #ways;

  /** @param {() => (() => Worker)[]} ways gives those of starting it, which are tried in turn */
  constructor(ways) {
    this.#ways = ways;
  }

  /** @param {(() => Worker)[]} ways */
  #start([way, ...others]) {
    const worker = (this.#worker = way());
    worker.onmessage = ({ data: { id, result, error } }) => {
      const job = this.#waiting.get(id);
      this.#waiting.delete(id);
      if (error === undefined) job?.resolve(result);
      else job?.reject(new GicError(error));
    };
    worker.onerror = (event) => {
      event.preventDefault();
      if (others.length) this.#start(others);
      else
        this.abandon(
          "the worker failed to run: it is missing, or a Content-Security-Policy forbids it",
        );
    };
    for (const [id, { task }] of this.#waiting) worker.postMessage({ id, task });
  }

  /**
   * @param {Task} task
   * @returns {Promise<any>}
   */
  run(task) {
    return new Promise((resolve, reject) => {
      this.#waiting.set(++this.#count, { task, resolve, reject });
      if (this.#worker) this.#worker.postMessage({ id: this.#count, task });
      else this.#start(this.#ways());
    });
  }

  get isBusy() {
    return this.#waiting.size > 0;
  }

  /**
   * Ends the worker at once. The next task starts another.
   * @param {string} reason
   */
  abandon(reason) {
    this.#worker?.terminate();
    this.#worker = undefined;
    for (const job of this.#waiting.values()) job.reject(new GicError(reason));
    this.#waiting.clear();
  }
}

/**
 * In the worker.
 * @param {(task: any) => Promise<unknown>} work
 */
export function answerWith(work) {
  self.onmessage = async ({ data: { id, task } }) => {
    try {
      const result = await work(task);
      const transfer = result instanceof ImageData ? [result.data.buffer] : [];
      self.postMessage({ id, result }, { transfer });
    } catch (error) {
      self.postMessage({ id, error: error instanceof Error ? error.message : String(error) });
    }
  };
}
