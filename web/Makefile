# Builds the package in dist/. It needs Node.js, and clang with lld, llvm-ar and wasi-libc.

.PHONY: dist tools

dist: tools node_modules/.package-lock.json
	$(MAKE) -C ../core PORT=wasm $(addprefix build/wasm/,gic.wasm gic-encoder.wasm)
	$(MAKE) -C ../core PORT=wasm-plain $(addprefix build/wasm-plain/,gic.wasm gic-encoder.wasm)
	rm -rf dist
	node list-weights.js > src/shipped.js
	npx tsc
	cp ../core/build/wasm/gic.wasm dist/gic.wasm
	cp ../core/build/wasm-plain/gic.wasm dist/gic-plain.wasm
	cp ../core/build/wasm/gic-encoder.wasm src/viewer/page.css src/viewer/icon.svg dist/viewer
	cp ../core/build/wasm-plain/gic-encoder.wasm dist/viewer/gic-encoder-plain.wasm
	cp ../checkpoints/gic_x_r*.safetensors ../LICENSE src/index.html dist

tools:
	@command -v npm >/dev/null && command -v llvm-ar >/dev/null && \
	echo 'int main(void) {}' | clang --target=wasm32-wasi -x c - -o /dev/null || { \
	echo "web/ needs Node.js 20 or later, and clang for WebAssembly. On Debian, install:"; \
	echo "  clang lld llvm wasi-libc libclang-rt-dev-wasm32"; exit 1; } >&2

node_modules/.package-lock.json: package-lock.json | tools
	npm ci --no-audit --no-fund
