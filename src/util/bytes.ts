import { utf8Into } from "./text.ts";

/** A growable buffer that output is built in, so that a batch goes out in one write. */
export class ByteBuffer {
  /** Only the first `length` bytes count. Replaced when the buffer grows or shrinks. */
  bytes: Uint8Array;
  /** The same memory as `bytes`. */
  data: DataView;
  length = 0;
  readonly #capacity: number;

  constructor(capacity: number) {
    this.#capacity = capacity;
    this.bytes = new Uint8Array(capacity);
    this.data = new DataView(this.bytes.buffer);
  }

  /** Makes room for `count` more bytes, and returns `bytes`. */
  reserve(count: number): Uint8Array {
    if (this.length + count > this.bytes.length) {
      this.#resize(Math.max(this.length + count, this.bytes.length * 2));
    }
    return this.bytes;
  }

  append(bytes: Uint8Array): void {
    this.reserve(bytes.length).set(bytes, this.length);
    this.length += bytes.length;
  }

  appendText(text: string): void {
    const room = this.reserve(text.length * 3).subarray(this.length);
    this.length += utf8Into(text, room);
  }

  /** The bytes written so far. The view is valid until the buffer next changes. */
  view(): Uint8Array {
    return this.bytes.subarray(0, this.length);
  }

  /** Empties the buffer, and gives back the memory that an unusually large record took. */
  clear(): void {
    this.length = 0;
    if (this.bytes.length > this.#capacity * 4) this.#resize(this.#capacity);
  }

  #resize(size: number): void {
    const held = this.view();
    this.bytes = new Uint8Array(size);
    this.bytes.set(held);
    this.data = new DataView(this.bytes.buffer);
  }
}
