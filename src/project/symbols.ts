// A quick guess at a file's external symbols, from its text as written. It only decides which files are read together.

export interface Symbols {
  readonly defines: ReadonlySet<string>;
  /** Called, or declared `extern`, and not defined here. */
  readonly uses: ReadonlySet<string>;
  /** Given a prototype or declared `extern`. */
  readonly declares: ReadonlySet<string>;
  /** Macros and `static` definitions, which hide an external symbol of the same name. */
  readonly internal: ReadonlySet<string>;
}

const PIECE =
  /\/\*[^]*?(?:\*\/|$)|\/\/.*|#[^]*?(?:(?<!\\\r?)\n|$)|"(?:[^"\\\n]|\\.){0,4096}"|'(?:[^'\\\n]|\\.){1,8}'|\w+|\S/g;
const TYPES = new Set('void char short int long float double signed unsigned'.split(' '));
const KEYWORDS = new Set([
  ...TYPES,
  ...'const volatile struct union enum if while for switch return sizeof'.split(' '),
  ...'__attribute__ __asm__ asm typeof __typeof__ _Static_assert'.split(' '),
]);
const TAGS = new Set(['struct', 'union', 'enum']);

export function scanSymbols(text: string): Symbols {
  const defines = new Set<string>();
  const uses = new Set<string>();
  const declares = new Set<string>();
  const internal = new Set<string>();
  let braces = 0;
  let brackets = 0;
  let storage = '';
  let inInitialiser = false;
  let [previous, beforePrevious] = ['', ''];
  /** The last function declarator at file scope, with the names in its parentheses. */
  let declarator: { name: string; storage: string; names: Set<string> } | undefined;

  for (const match of text.matchAll(PIECE)) {
    const [piece] = match;
    const macro = piece[0] === '#' ? /^#\s*define\s+(\w+)/.exec(piece) : null;
    if (macro) internal.add(macro[1]);
    if (piece.length > 1 && '/#"\''.includes(piece[0])) continue;
    const name = /^[A-Za-z_]/.test(previous) && !KEYWORDS.has(previous) && !TAGS.has(beforePrevious) ? previous : '';
    const atTop = braces === 0 && brackets === 0;
    if (piece === '(' && name) {
      uses.add(name);
      if (atTop || storage === 'extern' || TYPES.has(beforePrevious)) declares.add(name);
      if (atTop && !inInitialiser) declarator = { name, storage, names: new Set() };
    } else if (name && brackets === 0 && !inInitialiser && ';,=['.includes(piece)) {
      // The parameters of an old-style definition look like variables.
      if (storage === 'extern') declares.add(name);
      else if (atTop && beforePrevious !== ')' && !declarator?.names.has(name))
        (storage ? internal : defines).add(name);
    }

    if (piece === '(' || piece === '[') brackets++;
    else if (piece === ')' || piece === ']') brackets = Math.max(brackets - 1, 0);
    else if (piece === '{') {
      if (atTop && declarator && !inInitialiser && (previous === ')' || previous === ';')) {
        (declarator.storage === 'static' ? internal : defines).add(declarator.name);
        declarator = undefined;
        storage = '';
      }
      braces++;
    } else if (piece === '}') {
      // Branches of an `#if` may each open a brace that is closed once. One in the first column closes all.
      braces = text[match.index - 1] === '\n' ? 0 : Math.max(braces - 1, 0);
      brackets = 0;
    } else if (piece === ';') {
      if (braces === 0 || storage === 'extern') storage = '';
      if (previous === ')' && declarator?.names.has(beforePrevious)) declarator.names.clear();
      inInitialiser = false;
    } else if (piece === 'extern' || (atTop && (piece === 'static' || piece === 'typedef'))) storage = piece;
    else if (atTop && (piece === '=' || piece === ',')) inInitialiser = piece === '=';
    else if (braces === 0 && brackets > 0) declarator?.names.add(piece);
    [beforePrevious, previous] = [previous, piece];
  }
  for (const name of declares) uses.add(name);
  for (const name of [...defines, ...internal]) uses.delete(name);
  return { defines, uses, declares, internal };
}
