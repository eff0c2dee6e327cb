import { differenceOf } from '../../base/difference.js';
import type { Names } from '../names.js';
import type { Block, Unit } from './unit.js';

/** Beyond this many changed characters, too many names would have to be kept as strings. */
const LARGEST_CHANGE = 16_384;

/** What an earlier version of a file still has to give after an edit. */
export interface Reuse {
  from: Unit;
  /** The earlier names under their earlier ids. It may hold some that the text no longer has. */
  names: Names;
  /** The blocks that the edit left alone, by where they start now. */
  blocks: Map<number, Block>;
}

/** Undefined if the texts differ too much to gain from it. */
export function planReuse(from: Unit, text: string): Reuse | undefined {
  const { start: prefix, end: oldEnd } = differenceOf(from.source.text, text);
  const shift = text.length - from.source.text.length;
  const names = oldEnd - prefix > LARGEST_CHANGE ? undefined : from.names.movedTo(text, prefix, oldEnd);
  if (!names) return undefined;
  const blocks = new Map<number, Block>();
  for (const block of from.blocks) {
    if (block.end <= prefix) blocks.set(block.start, block);
    else if (block.start >= oldEnd) blocks.set(block.start + shift, block);
  }
  return { from, names, blocks };
}
