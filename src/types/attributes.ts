// The attributes that safe code may have, and those that it may not. One on neither list gets a warning.
import { useSite } from '../source/spelling.js';
import type { Token } from '../source/token.js';
import type { Attribute, TranslationUnit } from './tree.js';
import type { RecordDefinition } from './type.js';

function words(list: string): ReadonlySet<string> {
  return new Set(list.split(/\s+/));
}

/** These affect only warnings, tuning or linking, or mean nothing on the machines that ported code runs on. */
const HARMLESS = words(
  `always_inline annotate artificial availability cdecl cold common deprecated designated_init diagnose_if dllexport
   dllimport enum_extensibility error externally_visible fallthrough far fastcall flag_enum flatten
   force_align_arg_pointer format format_arg gcc_struct gnu_inline hot likely may_alias maybe_unused minsize near
   no_address_safety_analysis no_icf no_instrument_function no_profile_instrument_function no_reorder no_sanitize
   no_sanitize_address no_sanitize_memory no_sanitize_thread no_sanitize_undefined no_split_stack no_stack_protector
   no_thread_safety_analysis noclone nocommon nodebug nodiscard noinline noipa nonstring noplt nothrow optnone regparm
   retain sentinel stack_protect stdcall sysv_abi target target_clones tls_model unavailable unlikely unused used
   visibility warn_if_not_aligned warn_unused warn_unused_result warning`,
);

/** The checker, the layout or the lowering has a rule for each of these. */
const MODELLED = words(
  `Noreturn _Noreturn acquires aligned alloc_size constructor destructor initializes malloc noreturn
   packed read_locked releases returns_twice transparent_union vector_size weak`,
);

/** Promises that nothing checks, on which the compiler would drop or move our checks. The lowering removes them. */
export const PROMISES = words(
  'access alloc_align assume_aligned const leaf nonnull pure reproducible returns_nonnull unsequenced',
);

/** These change a layout, a calling convention or what a name means, or run code that the checker does not see. */
const DISRUPTIVE = words(
  `address_space alias asm assume cleanup copy ext_vector_type ifunc interrupt matrix_type ms_abi ms_struct naked
   overloadable pass_dynamic_object_size pass_object_size preserve_all preserve_most preserve_none regcall
   scalar_storage_order swiftcall symver vectorcall weakref`,
);

/** The linker or the loader runs, follows or protects the contents of these. */
const SPECIAL_SECTION =
  /^"\.(?:(?:pre)?init|fini|[cd]tors|t(?:data|bss)|got|plt|dyn|interp|eh_frame|gcc_|gnu|hash|rel|jcr|tm_clone|data\.rel\.ro|stab|s(?:ym|tr|hstr)tab)/;
/** Anything more could set the section's flags, or be assembly code. */
const SECTION_NAME = /^"[\w.$-]+"$/;
/** These undo what the layout or the lowering counts on. */
const DISRUPTIVE_OPTIMISATION = /pack-struct|short-|wrapv|trapv|strict-|delete-null|signed|struct-return|call-|fixed-/;
const INTEGER_MODE = /^_*(?:QI|HI|SI|DI|TI|byte|word|pointer|unwind_word)_*$/;
const PLAIN_OPTIMISATION =
  /^"?(?:-?O?[0-3gs]|(?:-f)?(?:no-)?(?:unroll-(?:all-)?loops|tree-[a-z-]+|inline[a-z-]*|omit-frame-pointer|fast-math))"?$/;

export function isPlainOptimisation(option: string): boolean {
  return PLAIN_OPTIMISATION.test(option);
}

export function standingOf({ name, args }: Attribute): 'understood' | 'unknown' | 'disruptive' {
  const texts = args.map((tokens) => tokens.map(({ text }) => text).join(''));
  if (name === 'section') {
    // Adjacent literals are one.
    const section = texts.join().replaceAll('""', '');
    if (/^"\.(?:note|comment|debug|gnu\.warning)/.test(section) || !SECTION_NAME.test(section)) return 'unknown';
    return SPECIAL_SECTION.test(section) ? 'disruptive' : 'understood';
  }
  if (name === 'mode') return texts.length === 1 && INTEGER_MODE.test(texts[0]) ? 'understood' : 'disruptive';
  if (name === 'optimize') {
    if (texts.some((text) => DISRUPTIVE_OPTIMISATION.test(text))) return 'disruptive';
    return texts.every(isPlainOptimisation) ? 'understood' : 'unknown';
  }
  if (HARMLESS.has(name) || MODELLED.has(name) || PROMISES.has(name)) return 'understood';
  return DISRUPTIVE.has(name) ? 'disruptive' : 'unknown';
}

export function isDisruptive(attribute: Attribute): boolean {
  return standingOf(attribute) === 'disruptive';
}

export function hasKnownLayout({ attributes }: RecordDefinition): boolean {
  return !attributes.some(isDisruptive);
}

export interface WrittenAttribute extends Attribute {
  /** The token before the run of attributes that this is in. */
  readonly after: Token | undefined;
}

/** Reads the list that starts at `start`, and gives the index of the bracket that ends it. */
function readList(
  tokens: readonly Token[],
  start: number,
  after: Token | undefined,
  found: WrittenAttribute[],
): number {
  let index = start;
  for (; index < tokens.length && ![')', ']'].includes(tokens[index].text); index++) {
    const first = tokens[index];
    if (first.kind !== 'identifier') continue;
    while (tokens[index + 1].text.startsWith(':')) index += tokens[index + 2].text === ':' ? 3 : 2;
    const name = tokens[index].text.replace(/^__(.+)__$/, '$1');
    const args: Token[][] = [];
    if (tokens[index + 1].text === '(') {
      index += 2;
      for (let depth = 0; index < tokens.length - 1 && (depth > 0 || tokens[index].text !== ')'); index++) {
        const { text } = tokens[index];
        depth += Number(text === '(') - Number(text === ')');
        if (args.length === 0) args.push([]);
        if (text === ',' && depth === 0) args.push([]);
        else args[args.length - 1].push(tokens[index]);
      }
    }
    found.push({ first, last: tokens[index], name, args, after });
  }
  return index;
}

/** Every attribute in the unit's dialect files. The tree keeps only some: none of a statement, enum or typedef. */
export function writtenAttributes({ tokens }: TranslationUnit): WrittenAttribute[] {
  const found: WrittenAttribute[] = [];
  let after: Token | undefined;
  for (let index = 0; index < tokens.length - 4; index++) {
    const { text } = tokens[index];
    const isGnu = (text === '__attribute__' || text === '__attribute') && tokens[index + 1].text === '(';
    const opens = isGnu || (text === '[' && tokens[index + 1].text === '[');
    if (opens && useSite(tokens[index]).file.dialect)
      index = readList(tokens, index + (isGnu ? 3 : 2), after, found) + 1;
    else after = tokens[index];
  }
  return found;
}
