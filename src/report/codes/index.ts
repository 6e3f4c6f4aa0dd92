import { compareText } from '../format.js';
import { checkerMemoryCodes } from './checker-memory.js';
import { checkerTypeCodes } from './checker-types.js';
import { checkerUnsafeCodes } from './checker-unsafe.js';
import type { CodeEntry } from './entry.js';
import { exportCodes } from './export.js';
import { flowCodes } from './flow.js';
import { lockCodes } from './locks.js';
import { genericsCodes } from './generics.js';
import { libraryCodes } from './library.js';
import { porterCodes } from './porter.js';
import { lowerCodes } from './lower.js';
import { bugCodes } from './bugs.js';
import { parserCodes } from './parser.js';
import { readerCodes } from './reader.js';
import { reviewCodes } from './review.js';
import { tagsCodes } from './tags.js';

// prettier-ignore
const areas: readonly (readonly CodeEntry[])[] = [
  checkerMemoryCodes,
  checkerTypeCodes,
  checkerUnsafeCodes,
  exportCodes,
  flowCodes,
  lockCodes,
  genericsCodes,
  libraryCodes,
  porterCodes,
  lowerCodes,
  bugCodes,
  parserCodes,
  readerCodes,
  reviewCodes,
  tagsCodes,
];

/** Every diagnostic code, in alphabetical order. */
export const codes: readonly CodeEntry[] = areas.flat().sort((a, b) => compareText(a.code, b.code));

const byCode = new Map(codes.map((entry) => [entry.code, entry]));

export function codeEntry(code: string): CodeEntry | undefined {
  return byCode.get(code);
}
