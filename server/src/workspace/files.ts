import {
  closeSync,
  openSync,
  readFileSync,
  realpathSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
  type Stats,
} from 'node:fs';
import { resolve } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import { LIMITS } from '../base/limits.js';
import { messageOf } from '../base/text.js';
import { decodeText, encodeText, PLAIN, type Encoding } from '../formats/decode.js';
import { InputError, SourceFile, type Span } from '../formats/source.js';

/** Reads inputs. An unsaved buffer wins over the disk, and an unchanged file gives the same object, which caches key on. */
export class Files {
  /** Keys are absolute paths. */
  readonly buffers = new Map<string, SourceFile>();
  private readonly cache = new Map<string, { stamp: string; file: SourceFile }>();

  /** `at` is the place that named the file, for the error if it cannot be read. */
  read(path: string, at?: Span): SourceFile {
    const key = resolve(path);
    const buffer = this.buffers.get(key);
    if (buffer) return buffer;
    let bytes: Buffer;
    let stamp: string;
    try {
      const stats = statSync(path);
      if (!stats.isFile()) throw new Error(stats.isDirectory() ? 'it is a folder' : 'it is not a regular file');
      if (stats.size > LIMITS.fileBytes) throw new Error(`it is larger than ${LIMITS.fileBytes / 2 ** 20} MB`);
      stamp = `${stats.mtimeMs} ${stats.ctimeMs} ${stats.size} ${path}`;
      const known = this.cache.get(key);
      if (known?.stamp === stamp) return known.file;
      bytes = readFileSync(path);
    } catch (error) {
      throw new InputError(`Cannot read ${path}: ${causeOf(error)}`, at);
    }
    const { text, encoding } = decodeText(bytes[0] === 0x1f && bytes[1] === 0x8b ? unpack(path, bytes) : bytes);
    const file = new SourceFile(path, text, encoding);
    this.cache.set(key, { stamp, file });
    return file;
  }

  exists(path: string): boolean {
    return this.buffers.has(resolve(path)) || statsOf(path)?.isFile() === true;
  }

  /** Drops every cached file but these, by absolute path. */
  keepOnly(paths: ReadonlySet<string>): void {
    for (const path of this.cache.keys()) if (!paths.has(path)) this.cache.delete(path);
  }
}

export function statsOf(path: string): Stats | undefined {
  try {
    return statSync(path);
  } catch {
    return undefined;
  }
}

export function isSameFile(a: string, b: string): boolean {
  const [first, second] = [statsOf(a), statsOf(b)];
  return resolve(a) === resolve(b) || (!!first && first.ino !== 0 && first.ino === second?.ino && first.dev === second.dev);
}

/** A `.gz` name is packed. */
export function writeAtomically(path: string, pieces: Iterable<string>, encoding: Encoding = PLAIN): void {
  replaceFile(path, (descriptor) => {
    let batch = '';
    let isFirst = true;
    const flush = (): void => {
      const bytes = encodeText(batch, { ...encoding, hasMark: encoding.hasMark && isFirst });
      writeFileSync(descriptor, /\.gz$/i.test(path) ? gzipSync(bytes) : bytes);
      [batch, isFirst] = ['', false];
    };
    for (const piece of pieces) if ((batch += piece).length > 2 ** 22) flush();
    flush();
  });
}

/** Writes beside the target and then renames, so that a full disk or a crash leaves the old file whole. */
export function replaceFile(path: string, write: (descriptor: number) => void): void {
  const existing = statsOf(path);
  // A device or a pipe cannot be replaced, and a link is followed so that it stays one.
  const isSpecial = !!existing && !existing.isFile() && !existing.isDirectory();
  const target = existing?.isFile() ? realpathSync(path) : path;
  const temporary = isSpecial ? path : `${target}.${process.pid}.tmp`;
  try {
    const descriptor = openSync(temporary, 'w', existing?.mode);
    try {
      write(descriptor);
    } finally {
      closeSync(descriptor);
    }
    if (!isSpecial) renameSync(temporary, target);
  } catch (error) {
    if (!isSpecial && statsOf(temporary)) rmSync(temporary);
    throw (error as NodeJS.ErrnoException).code ? new InputError(`Cannot write ${path}: ${causeOf(error)}`) : error;
  }
}

function unpack(path: string, bytes: Buffer): Buffer {
  const limit = Math.min(LIMITS.fileBytes, Math.max(2 ** 24, bytes.length * LIMITS.gzipRatio));
  try {
    return gunzipSync(bytes, { maxOutputLength: limit, chunkSize: 2 ** 20 });
  } catch (error) {
    const isTooLarge = (error as NodeJS.ErrnoException).code === 'ERR_BUFFER_TOO_LARGE';
    const cause = isTooLarge
      ? `it unpacks to over ${Math.round(limit / 2 ** 20)} MB, far more than a netlist or a library of its size`
      : `it is damaged or cut short (${messageOf(error)})`;
    throw new InputError(`Cannot unpack this gzip file: ${cause}`, new SourceFile(path, '').span(0, 0));
  }
}

function causeOf(error: unknown): string {
  const causes: Record<string, string | undefined> = {
    ENOENT: 'there is no such file or folder',
    EACCES: 'permission is denied',
    EISDIR: 'it is a folder',
    ENOTDIR: 'part of its path is not a folder',
    ENOSPC: 'the disk is full',
    EROFS: 'the disk is read-only',
  };
  return causes[(error as NodeJS.ErrnoException).code ?? ''] ?? messageOf(error);
}
