// Names are only a tie-breaker, and the way to know a test port that no scan cell is attached to yet.
import type { Bit } from '../base/logic.js';

const SUFFIX = '(?:_?[nb])?(?:_i|_in|_?\\d+|\\[\\d+\\])?$';
const TEST_MODE = new RegExp(`^(?:i_|dft_)?(?:test|scan|dft|atpg)_?mode${SUFFIX}`, 'i');
const SCAN_ENABLE = new RegExp(`^(?:i_|dft_)?(?:(?:scan|test_?scan)_?(?:en|enable|shift)|(?:test|dft|scan)_se)${SUFFIX}`, 'i');

export const looksLikeTestMode = (name: string): boolean => TEST_MODE.test(name);
export const looksLikeScanEnable = (name: string): boolean => SCAN_ENABLE.test(name);
export const looksLikeScanOut = (name: string): boolean => /scan_?out|(?:^|_)sd?o(?:_?\d+|\[\d+\])?$/i.test(name);
export const looksLikeClock = (name: string): boolean =>
  /cl(?:oc)?k|^t?ck\d*$/i.test(name) && !/(?:^|_|k)(?:en|enable|sel|select|gate)(?:$|_|\d)/i.test(name);
export const looksLikeReset = (name: string): boolean => /re?se?t|clear|clr/i.test(name);

/** 0 for a name such as `test_mode_n`. */
export function activeLevelOf(name: string): Bit {
  return /(?:mode|en|enable|shift|se)_?[nb](?:_i|_in|_?\d+|\[\d+\])?$/i.test(name) ? 0 : 1;
}
