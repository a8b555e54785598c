/**
 * The one script tag, which makes <img> and <picture> show .gic files.
 *
 * The browser chooses and tries each picture first, and its failure is our cue. So lazy loading,
 * `sizes` and `media` still hold. This file imports nothing at its start, so that as a plain script
 * it is listening before the first picture fails. It also works as a module.
 */
(() => {
  const INSTALLED = Symbol.for("gictorch.img");
  if (typeof document === "undefined" || INSTALLED in document) return;
  Object.defineProperty(document, INSTALLED, {});

  const GIC_PATH = /^[^?#]*\.gic($|[?#])/i;
  const GIC_SOURCE = 'source[type="image/gic" i]';
  const script = document.currentScript;
  const home = script instanceof HTMLScriptElement && script.src ? new URL(script.src) : undefined;

  /** @type {Map<string, string>} The file that each blob: address of ours was made from. */
  const origins = new Map();
  /** @type {WeakMap<Element, HTMLSourceElement>} A gic <source>'s copy, which has no type. */
  const twins = new WeakMap();
  /** @type {WeakMap<HTMLImageElement, Promise<boolean>>} Whether its latest rescue changed it. */
  const rescues = new WeakMap();
  /** @type {Set<WeakRef<HTMLImageElement>>} Those for which the browser may choose again. */
  const responsive = new Set();
  const noted = new WeakSet();
  /** @type {Promise<typeof import("./showing.js")> | undefined} */
  let showing;

  /** A plain script from another origin has no address of its own to import from. */
  const loadShowing = () =>
    import("./showing.js").catch((error) => {
      if (!home || home.origin === location.origin) throw error;
      return import(/* webpackIgnore: true */ /* @vite-ignore */ new URL("showing.js", home).href);
    });

  /** @param {HTMLImageElement} image */
  function twinsOf({ parentElement }) {
    const sources = parentElement instanceof HTMLPictureElement ? [...parentElement.children] : [];
    return sources.flatMap((source) => twins.get(source) ?? []).filter((twin) => twin.srcset);
  }

  /** @param {HTMLImageElement} image */
  function mayBeOurs(image) {
    const address = image.currentSrc || image.src;
    return (
      GIC_PATH.test(address) || origins.has(address) || (!!address && twinsOf(image).length > 0)
    );
  }

  /**
   * @param {HTMLImageElement} image
   * @param {boolean} isNews whether it has just failed, so that an earlier verdict does not count
   */
  function rescue(image, isNews) {
    const failed = image.currentSrc || image.src;
    const own = twinsOf(image);
    if (isNews || !showing) showing = loadShowing(); // only news tries a failed download again
    const outcome = showing.then(
      ({ show }) => show({ image, failed, twins: own, origins, isNews }),
      (error) => {
        for (const twin of own) twin.removeAttribute("srcset");
        const message = `${failed}: the decoder did not load: ${error}`;
        if (isNews && !own.length) image.dispatchEvent(new ErrorEvent("error", { message, error }));
        return own.length > 0;
      },
    );
    rescues.set(image, outcome);
    return outcome;
  }

  /** @param {Event} event */
  function takeOver(event) {
    const { target } = event;
    if (!event.isTrusted || !(target instanceof HTMLImageElement) || !mayBeOurs(target)) return;
    event.stopImmediatePropagation(); // the page hears of a failure only if we fail too
    void rescue(target, true);
  }

  /**
   * A browser passes over a type that it does not know, so it is offered the same files untyped.
   * @param {Element} source
   */
  function offer(source) {
    twins.get(source)?.remove();
    twins.delete(source);
    if (!source.matches(`picture > ${GIC_SOURCE}`)) return;
    const twin = /** @type {HTMLSourceElement} */ (source.cloneNode());
    for (const name of ["type", "id"]) twin.removeAttribute(name);
    twin.dataset.gicTwin = "";
    twins.set(source, twin);
    source.before(twin);
    observer.observe(source, { attributes: true });
  }

  /**
   * For one that failed where we could not hear it.
   * @param {HTMLImageElement} image
   */
  function check(image) {
    if (image.complete && !image.naturalWidth && mayBeOurs(image)) void rescue(image, false);
  }

  /** @param {HTMLImageElement} image */
  function note(image) {
    if (noted.has(image) || !(image.srcset || image.matches("picture > *"))) return;
    noted.add(image);
    responsive.add(new WeakRef(image));
  }

  // If a resized window makes Chromium choose another file, only the download tells of it.
  new PerformanceObserver(() => {
    for (const reference of responsive) {
      const image = reference.deref();
      if (image) check(image);
      else responsive.delete(reference);
    }
  }).observe({ type: "resource" });

  /** @param {Node} root */
  function scan(root) {
    if (!(root instanceof Element || root instanceof ShadowRoot)) return;
    for (const node of [root, ...root.querySelectorAll("img, source")]) {
      if (node instanceof HTMLImageElement) {
        note(node);
        check(node);
      } else if (node instanceof HTMLSourceElement) {
        const isStray = "gicTwin" in node.dataset && twins.get(Object(node.nextSibling)) !== node;
        if (isStray)
          node.remove(); // it was cloned with its picture
        else if (node.matches(GIC_SOURCE) && !twins.get(node)?.parentNode) offer(node);
      }
    }
  }

  const observer = new MutationObserver((changes) => {
    for (const { type, target, addedNodes, removedNodes } of changes) {
      for (const node of type === "attributes" ? [target] : removedNodes) {
        if (node instanceof HTMLSourceElement) offer(node);
      }
      addedNodes.forEach(scan);
    }
  });

  /** @param {Document | ShadowRoot} root */
  function watch(root) {
    (root instanceof Document ? window : root).addEventListener("error", takeOver, true);
    observer.observe(root, { childList: true, subtree: true });
    scan(root instanceof Document ? root.documentElement : root);
    for (const { shadowRoot } of root.querySelectorAll("*")) if (shadowRoot) watch(shadowRoot);
  }

  const { attachShadow } = Element.prototype;
  /** @param {ShadowRootInit} options */
  Element.prototype.attachShadow = function (options) {
    const root = attachShadow.call(this, options);
    watch(root);
    return root;
  };

  /**
   * Outside the document, a picture's events reach nobody but itself.
   * @param {Function} setter
   */
  const listening = (setter) =>
    /** @this {HTMLImageElement} @param {unknown[]} values */
    function (...values) {
      this.addEventListener("error", takeOver, true);
      setter.apply(this, values);
      note(this);
    };

  const images = HTMLImageElement.prototype;
  for (const name of ["src", "srcset"]) {
    const set = Object.getOwnPropertyDescriptor(images, name)?.set;
    if (set) Object.defineProperty(images, name, { set: listening(set) });
  }
  images.setAttribute = listening(images.setAttribute);

  const { decode } = images;
  images.decode = async function () {
    for (;;) {
      const before = rescues.get(this);
      try {
        return await decode.call(this);
      } catch (error) {
        const meanwhile = rescues.get(this) === before ? undefined : rescues.get(this);
        if (!(await (meanwhile ?? (mayBeOurs(this) && rescue(this, false))))) throw error;
      }
    }
  };

  watch(document);
  document.addEventListener("DOMContentLoaded", () => watch(document)); // for declared shadow roots
})();
