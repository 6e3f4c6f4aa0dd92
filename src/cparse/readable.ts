// Names the cause when a file is not C text at all.
import { lexFile } from './lex.js';
import { LIMITS } from './limits.js';
import type { Diagnostic, SourceFile } from './token.js';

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

export function isCppName(path: string): boolean {
  return /\.(?:cc|cpp|cxx|c\+\+|C|CPP|hh|hpp|hxx|h\+\+)$/.test(path);
}

export function cppDiagnostic(at: Diagnostic['at']): Diagnostic {
  return {
    code: 'input/cplusplus',
    at,
    message: 'this is C++, and only C can be ported',
    hint: 'leave the file out with --exclude',
  };
}

const CPP_PHRASE =
  /^(?:using namespace \w|namespace \w+ \{|template < (?:class|typename) |class \w+ [{:]|std : : |extern "C(?:\+\+)?" )/;
const CPP_WORDS = new Set(['using', 'namespace', 'template', 'class', 'std', 'extern']);
const CPP_HEADER =
  /^<(?:(?:io|[io]?[sf]?)stream|string|vector|(?:unordered_)?(?:map|set)|memory|algorithm|c(?:std\w+|string|math|assert))>$/;

/** The first sign of C++ in a file that is not written for both languages. It explains a failure, and is no proof on its own. */
export function findCpp(file: SourceFile): Diagnostic | undefined {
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
