// Names the cause when a file is not C text at all.
import { lexFile } from './lex.js';
import { LIMITS } from './limits.js';
import { decodeBytes, hasDialectSyntax, lineStarts, locate } from '../source/file.js';
import type { Diagnostic, SourceFile, Span } from '../source/token.js';

/** Why the file's bytes cannot be read as source, if they cannot. */
export function unreadable(file: SourceFile): Diagnostic | undefined {
  const at = { file, start: 0, end: 0 };
  if (file.text.length > LIMITS.fileBytes) {
    return { code: 'input/limit', at, message: `the file is larger than ${LIMITS.fileBytes >> 20} MiB` };
  }
  const encoding = wideEncoding(file.text.slice(0, 8));
  if (encoding) {
    return {
      code: 'input/encoding',
      at,
      message: `the file is encoded as ${encoding}, which C compilers do not read`,
      hint: `convert it with iconv -f ${encoding} -t UTF-8`,
    };
  }
  // Compilers forgive a stray NUL, so it takes several to call a file binary.
  if (file.text.slice(0, 512).split('\0').length > 8) {
    return { code: 'input/encoding', at, message: 'the file holds binary data, not text' };
  }
  return undefined;
}

function wideEncoding(start: string): string | undefined {
  if (start.startsWith('\xff\xfe\0\0') || start.startsWith('\0\0\xfe\xff')) return 'UTF-32';
  if (start.startsWith('\xff\xfe') || start.startsWith('\xfe\xff')) return 'UTF-16';
  const shape = [...start].map((character) => (character === '\0' ? '0' : 'x')).join('');
  return shape === 'x0x0x0x0' ? 'UTF-16LE' : shape === '0x0x0x0x' ? 'UTF-16BE' : undefined;
}

/** The trigraphs that would move the end of a literal or a line. The lexer converts the others. */
export function findQuotingTrigraph(file: SourceFile): Diagnostic | undefined {
  if (!/\?\?[/']/.test(file.text)) return undefined;
  const inLiteral = lexFile(file).find(({ text }) => /\?\?[/']/.test(text));
  const start = inLiteral?.start ?? file.text.search(/\?\?\/[ \t]*[\r\n]/);
  if (start < 0) return undefined;
  return {
    code: 'input/encoding',
    at: { file, start, end: inLiteral?.end ?? start + 3 },
    message: "under these flags `??/` and `??'` are trigraphs, which are not supported",
    hint: 'write the `\\` or `^` that is meant, or `?\\?` for two question marks',
  };
}

export function isCppName(path: string): boolean {
  return /\.(?:cc|cpp|cxx|c\+\+|C|CPP|hh|hpp|hxx|h\+\+)$/.test(path);
}

export function whyCpp(path: string): string {
  return path.endsWith('.C')
    ? 'compilers take a .C file for C++, and only C can be ported. If it is C, rename it to .c'
    : 'this is C++, and only C can be ported';
}

export function cppDiagnostic(at: Span): Diagnostic {
  return {
    code: 'input/cplusplus',
    at,
    message: whyCpp(at.file.path),
    hint: 'leave the file out with --exclude',
  };
}

const CPP_PHRASE =
  /^(?:using namespace \w|namespace \w+ \{|template < (?:class|typename) |class \w+ [{:]|std : : |extern "C(?:\+\+)?" )/;
const CPP_WORDS = new Set(['using', 'namespace', 'template', 'class', 'std', 'extern']);
const CPP_HEADER =
  /^<(?:(?:io|[io]?[sf]?)stream|string|vector|(?:unordered_)?(?:map|set)|memory|algorithm|c(?:std\w+|string|math|assert))>$/;

/** What web pages and word processors put in place of ASCII, as UTF-8 bytes, and the no-break space of Latin-1. */
const LOOKALIKE = /\xc2\xa0|^\xa0|\xe2\x80[\x80-\x9f\xaf]|\xe2\x88\x92|\xe3\x80\x80|\xef\xbb\xbf/;

/** The real cause of an error, where the error itself would not tell it. */
export function underlyingCause({ at }: Diagnostic): Diagnostic | undefined {
  if (at.file.system || unreadable(at.file)) return undefined;
  return findLookalike(at) ?? (hasDialectSyntax(at.file) ? undefined : findCpp(at.file));
}

/** Such a character lexes as part of a name, so the parser stumbles on it or just after it. */
function findLookalike(at: Span): Diagnostic | undefined {
  const { file } = at;
  const from = lineStarts(file)[locate(at).line - 1];
  for (const token of lexFile(file)) {
    if (token.start > at.end) break;
    const match = token.start >= from && token.kind === 'identifier' ? LOOKALIKE.exec(token.text) : null;
    if (!match) continue;
    const codePoint = decodeBytes(match[0]).charCodeAt(0).toString(16).toUpperCase().padStart(4, '0');
    const start = token.start + match.index;
    return {
      code: 'input/encoding',
      at: { file, start, end: start + match[0].length },
      message: `the character U+${codePoint} is invisible or only looks like ASCII, and is not C`,
      hint: 'type a plain space, quote or minus in its place',
    };
  }
  return undefined;
}

/** The first sign of C++ in a file that is not written for both languages. It is no proof on its own. */
function findCpp(file: SourceFile): Diagnostic | undefined {
  if (file.text.includes('__cplusplus')) return undefined;
  const tokens = lexFile(file);
  const phraseAt = (index: number): string =>
    tokens
      .slice(index, index + 4)
      .map((token) => token.text)
      .join(' ');
  const sign = tokens.find((token, index) =>
    CPP_WORDS.has(token.text) ? CPP_PHRASE.test(phraseAt(index)) : CPP_HEADER.test(token.text),
  );
  return sign && cppDiagnostic({ file, start: sign.start, end: sign.end });
}
