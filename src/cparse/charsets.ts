// The character sets of -finput-charset and -fexec-charset. Text always stays in the bytes of its file, and the
// compiler converts it. We need only tell where a character ends, and what a literal comes to.

/** A superset of ASCII with no shift states. Bytes are strings of one character each. */
export interface Charset {
  decode(bytes: string): string;
  /** A character that it lacks comes out as `?`. The compiler reports those. */
  encode(text: string): string;
  /** Where the second byte of a character can look like ASCII: matches each such character. */
  readonly pairs: RegExp | undefined;
}

const SHIFT_JIS = /[\x81-\x9f\xe0-\xfc][\x40-\xfc]/g;
const DOUBLE_BYTE = /[\x81-\xfe][\x40-\xfe]/g;

/** From iconv's names, without their punctuation, to the Encoding Standard's labels. */
const FAMILIES: readonly (readonly [name: RegExp, label: string, pairs?: RegExp])[] = [
  [/^(?:latin1|l1|iso88591|(?:us)?ascii)$/, 'latin1'],
  [/^(?:latin9|l9)$/, 'iso-8859-15'],
  [/^(?:latin|l)([2-4])$/, 'iso-8859-$1'],
  [/^iso8859(\d+)$/, 'iso-8859-$1'],
  [/^(?:cp|windows)(125\d|874)$/, 'windows-$1'],
  [/^(?:cp|ibm)866$/, 'ibm866'],
  [/^koi8([ru])$/, 'koi8-$1'],
  [/^(?:cp932|ms932|windows31j|sjiswin|shiftjis|sjis)$/, 'shift_jis', SHIFT_JIS],
  [/^eucjp$/, 'euc-jp'],
  [/^euckr$/, 'euc-kr'],
  [/^(?:gbk|cp936|ms936|gb2312|euccn)$/, 'gbk', DOUBLE_BYTE],
  [/^gb18030$/, 'gb18030', /[\x81-\xfe][\x30-\xfe]/g],
  [/^(?:big5|cp950)$/, 'big5', DOUBLE_BYTE],
];

const LATIN_1: Charset = {
  decode: (bytes) => bytes,
  encode: (text) => text.replace(/[^\0-\xff]/gu, '?'),
  pairs: undefined,
};

const charsets = new Map([['latin1', LATIN_1]]);

function bare(name: string): string {
  return name.toLowerCase().replace(/[-_]/g, '');
}

function charsetNamed(name: string): Charset | 'utf-8' | 'unknown' {
  if (bare(name) === 'utf8') return 'utf-8';
  const family = FAMILIES.find(([pattern]) => pattern.test(bare(name)));
  if (!family) return 'unknown';
  const label = bare(name).replace(family[0], family[1]);
  try {
    const charset = charsets.get(label) ?? createCharset(label, family[2]);
    charsets.set(label, charset);
    return charset;
  } catch {
    // This build of Node has no table for it.
    return 'unknown';
  }
}

/** In plain Shift-JIS, iconv reads every backslash as a yen sign. CP932 is the one that C is written in. */
export function inputCharset(name: string): Charset | 'utf-8' | 'unknown' {
  return /^(?:shiftjis|sjis)$/.test(bare(name)) ? 'unknown' : charsetNamed(name);
}

/** The four-byte characters of GB18030 are beyond the table that `encode` builds. */
export function executionCharset(name: string): Charset | 'utf-8' | 'unknown' {
  return bare(name) === 'gb18030' ? 'unknown' : charsetNamed(name);
}

function createCharset(label: string, pairs: RegExp | undefined): Charset {
  const decoder = new TextDecoder(label);
  const decode = (bytes: string): string => decoder.decode(Buffer.from(bytes, 'latin1'));
  let codes: Map<string, string> | undefined;
  const encode = (text: string): string =>
    text.replace(/[^\0-\x7f]/gu, (character) => (codes ??= invert(decode, label === 'euc-jp')).get(character) ?? '?');
  return { decode, encode, pairs };
}

/** The bytes of each character. Only EUC-JP has characters of three, which start with 0x8F. */
function invert(decode: Charset['decode'], hasTriples: boolean): Map<string, string> {
  const codes = new Map<string, string>();
  const add = (bytes: string): boolean => {
    const character = decode(bytes);
    if (character.includes('\ufffd') || [...character].length !== 1) return false;
    if (!codes.has(character)) codes.set(character, bytes);
    return true;
  };
  for (let first = 0x80; first <= 0xff; first++) {
    if (add(String.fromCharCode(first))) continue;
    for (let second = 0x40; second <= 0xfe; second++) {
      add(String.fromCharCode(first, second));
      if (hasTriples) add(String.fromCharCode(0x8f, first, second));
    }
  }
  return codes;
}

/** A text of the same length in which no part of a longer character looks like ASCII. */
export function masked(bytes: string, charset: Charset | undefined): string {
  return charset?.pairs ? bytes.replace(charset.pairs, '\x80\x80') : bytes;
}
