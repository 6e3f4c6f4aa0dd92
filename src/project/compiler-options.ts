// What the options of gcc and clang are: which take a value, their long forms, and what each does to the meaning of
// the source. test/cc/options.test.ts holds this table to both compilers.

/** The step of a compilation that an option is for. */
export type Role = 'dependencies' | 'preprocessor' | 'linker' | 'compiler';

export type Effect =
  /** The source means the same with it. */
  | { readonly kind: 'none' }
  /** Our own reader obeys it. */
  | { readonly kind: 'read' }
  /** It selects a standard or a machine, whose macros and headers the compiler is asked for. It names no file. */
  | { readonly kind: 'target' }
  /** The compiler is asked with it too, but only in a real build: it says how to compile, or names a file to load. */
  | { readonly kind: 'toolchain' }
  /** It is not listed, so the driver asks the compiler whether types are still laid out as the checker has them. */
  | { readonly kind: 'unknown' }
  | { readonly kind: 'refused'; readonly reason: string };

const words = (text: string): string[] => text.trim().split(/\s+/);
const anyOf = (patterns: string): RegExp => new RegExp(`^(?:${words(patterns).join('|')})$`, 's');

/** The value may be joined to these or be the next word. A longer name comes before its prefix. */
export const JOINED_OR_SEPARATE = words(`
  -isystem-after -iwithprefixbefore -iwithprefix -iwithsysroot -iframeworkwithsysroot -iframework -idirafter -imacros
  -imultiarch -imultilib -include-pch -include -iprefix -iquote -isysroot -isystem -ivfsoverlay
  -MF -MJ -MQ -MT -A -B -D -F -I -L -U -l -o -x`);

/** Alone, these take the next word. Anything joined to them is passed on unread. */
export const SEPARATE = new Set(
  words(`
  -G -Hd -Hf -J -R -T -Tbss -Tdata -Ttext -Xf -b -e -h -u -z -arch -aux-info -dumpbase -dumpbase-ext -dumpdir -gnatO
  -specs -target -wrapper -Xanalyzer -Xarch_device -Xarch_host -Xassembler -Xclang -Xcuda-fatbinary -Xcuda-ptxas
  -Xlinker -Xopenmp-target -Xpreprocessor -arcmt-migrate-report-output -ccc-arcmt-migrate -ccc-gcc-name
  -ccc-install-dir -ccc-objcmt-migrate -cxx-isystem -dependency-dot -dependency-file -dsym-dir -fdebug-compilation-dir
  -fintrinsic-modules-path -fmodules-user-build-path -framework -gcc-toolchain -gen-cdb-fragment-path -meabi -mllvm
  -module-dependency-dir -mthread-model -resource-dir -rpath -serialize-diagnostics -stdlib++-isystem
  -working-directory --analyzer-output --config --param --serialize-diagnostics`),
);

const pairs = (text: string): ReadonlyMap<string, string> =>
  new Map(words(text).map((pair) => [`--${pair.split(':')[0]}`, pair.split(':')[1]]));

/** `--name=value` or `--name value`. A short form that ends in `=` has its value joined. */
export const LONG_WITH_VALUE = pairs(`
  assert:-A define-macro:-D dump:-d dumpbase:-dumpbase dumpbase-ext:-dumpbase-ext dumpdir:-dumpdir entry:-e
  for-assembler:-Xassembler for-linker:-Xlinker force-link:-u imacros:-imacros include:-include include-directory:-I
  include-directory-after:-idirafter include-prefix:-iprefix include-with-prefix:-iwithprefix
  include-with-prefix-after:-iwithprefix include-with-prefix-before:-iwithprefixbefore language:-x
  library-directory:-L machine:-m output:-o prefix:-B print-file-name:-print-file-name= print-prog-name:-print-prog-name=
  rtlib:--rtlib= specs:-specs= std:-std= stdlib:-stdlib= sysroot:--sysroot= undefine-macro:-U`);

export const LONG_ALONE = pairs(`
  all-warnings:-Wall ansi:-ansi assemble:-S comments:-C comments-in-macros:-CC compile:-c debug:-g dependencies:-M
  extra-warnings:-Wextra include-barrier:-I- no-line-commands:-P no-standard-includes:-nostdinc
  no-standard-libraries:-nostdlib no-warnings:-w optimize:-O pedantic:-pedantic pedantic-errors:-pedantic-errors pie:-pie
  pipe:-pipe preprocess:-E print-missing-file-dependencies:-MG profile:-p save-temps:-save-temps shared:-shared
  static:-static static-pie:-static-pie symbolic:-symbolic trace-includes:-H traditional:-traditional
  traditional-cpp:-traditional-cpp trigraphs:-trigraphs user-dependencies:-MM verbose:-v write-dependencies:-MD
  write-user-dependencies:-MMD`);

/** Long forms that carry the rest of the word over. gcc reads any other `--name` as `-fname`. */
export const LONG_PREFIXES = pairs('debug=:-g machine-:-m optimize=:-O save-temps=:-save-temps= warn-:-W');

const ROLES: readonly (readonly [Role, RegExp])[] = [
  ['dependencies', anyOf('-M(?:M?D|[GPVFTQJ])')],
  [
    'preprocessor',
    anyOf(`-[IDUAHCP] -CC -I- -i(?:nclude|macros|quote|system|dirafter|prefix|with|multi|framework).* -Xpreprocessor
      -nostdinc -nostdlibinc -nobuiltininc -undef -trigraphs -remap -fpch-.* -fdirectives-only`),
  ],
  [
    'linker',
    anyOf(`-[lLuezsrh] -T.* -Wl,.* -Xlinker -fuse-ld=.* --ld-path=.* -static.* -shared.* -rdynamic -rpath -symbolic
      -(?:no-)?pie -nostdlib -nostartfiles -nodefaultlibs -nolibc -export-dynamic --(?:rt|unwind)lib=.*`),
  ],
];

/** `name` is an option without a value that could be a word of its own. */
export function roleOf(name: string): Role {
  return ROLES.find(([, pattern]) => pattern.test(name))?.[0] ?? 'compiler';
}

const REFUSED: readonly (readonly [RegExp, string])[] = [
  [
    anyOf('-m16 -m32 -mx32 -mabi=ilp32 -mbig-endian'),
    'ported code can be built only for 64-bit little-endian machines',
  ],
  [
    anyOf(String.raw`-fpack-struct(?:=\d+)? -mms-bitfields -fsso-struct=big-endian -mlong-double-64`),
    'it changes how types are laid out',
  ],
  [
    anyOf('-funsigned-bitfields -fno-signed-bitfields -fsingle-precision-constant -fcond-mismatch -ffixed-point'),
    'it changes the types of expressions',
  ],
  [
    anyOf('-fms-extensions -fms-compatibility -fplan9-extensions -fborland-extensions -fgimple -fgnu-tm -fopenacc'),
    'it extends the language',
  ],
  [
    anyOf(
      '-traditional -traditional-cpp -fpreprocessed -fmodules -I- -remap -ivfsoverlay -iwithsysroot -working-directory',
    ),
    'it changes how the source is preprocessed',
  ],
  [
    anyOf('-mabi=ms -fcall-(?:used|saved)-.* -fleading-underscore -fsplit-stack -fsanitize=safe-stack'),
    'the runtime does not follow its conventions for calls and stacks',
  ],
];

const READ = anyOf(`-[IDU] -i(?:quote|system|dirafter|nclude|macros) -f(?:input|exec|wide-exec)-charset=[\\w.:+-]+
  -f(?:macro|file)-prefix-map=.* -trigraphs`);

const TARGET = anyOf(String.raw`-ansi -pthread -undef -nostdinc -std=[\w:]+ --target=[\w.-]+
  -m(?!llvm|eabi$|thread-model$)[\w.-]+(?:=[\w.+-]+)? -f(?:no-)?sanitize=[a-z,-]+
  -f(?:no-)?(?:(?:un)?signed-char|short-wchar|short-enums|openmp|freestanding|hosted|fast-math|finite-math-only)
  -f(?:no-)?(?:gnu89-inline|exceptions)`);

const TOOLCHAIN = anyOf(`-B -specs(?:=.*)? --sysroot=.* -isysroot -imulti(?:lib|arch) -isystem-after -nostdlibinc
  -nobuiltininc -resource-dir(?:=.*)? --?gcc-toolchain(?:=.*)? --config -f(?:no-)?(?:pic|PIC|pie|PIE)
  -f(?:no-)?(?:stack-protector.*|cf-protection.*|hardened|builtin.*|excess-precision=.*|fp-contract=.*)
  -f(?:no-)?(?:.*-math|math-errno|unsafe-math-optimizations|signed-zeros|signaling-nans|cx-.*)`);

/** Diagnostics, debugging, optimisation, instrumentation, and the form of the output. */
const HARMLESS = anyOf(`-[WOgd].* -[wvpQ] -pg -pipe -pedantic.* -Qunused-arguments -save-temps.* --?coverage -time.*
  -pass-exit-codes -aux-info.* -no-canonical-prefixes -emit-llvm -Xassembler --param.* --?serialize-diagnostics
  -f(?:no-)?(?:diagnostics|dump|debug|opt-info|analyzer|profile|coverage|test-coverage|instrument|sanitize|lto).*
  -f(?:no-)?(?:tree|ipa|sched|loop|inline|unroll|align|reorder|var-tracking|gcse|ira|optimize|record|emit).*
  -f(?:no-)?(?:visibility|stack-(?:clash|check|usage|reuse)|trivial-auto-var-init|zero-|max-errors|message-length).*
  -f(?:no-)?(?:common|wrapv|trapv|plt|ident|asm|color-diagnostics|verbose-asm|fat-lto-objects|random-seed=.*)
  -f(?:no-)?(?:strict-(?:aliasing|overflow)|delete-null-pointer-checks|omit-frame-pointer|semantic-interposition)
  -f(?:no-)?(?:(?:function|data)-sections|(?:asynchronous-)?unwind-tables|tls-model=.*|merge-(?:all-)?constants)
  -fno-(?:pack-struct|unsigned-bitfields|(?:ms|plan9)-extensions|single-precision-constant) -fsigned-bitfields`);

export function effectOf(name: string): Effect {
  const reason = REFUSED.find(([pattern]) => pattern.test(name))?.[1];
  if (reason) return { kind: 'refused', reason };
  if (READ.test(name)) return { kind: 'read' };
  if (TARGET.test(name)) return { kind: 'target' };
  if (TOOLCHAIN.test(name)) return { kind: 'toolchain' };
  return { kind: HARMLESS.test(name) || roleOf(name) !== 'compiler' ? 'none' : 'unknown' };
}

/** Options that set the same thing, of which the last wins, have the same setting. */
export function settingOf(name: string): string {
  if (/^-m(?:16|x?32|64)$/.test(name)) return '-m64';
  return name.replace(/^(-[fm])(?:no-)?(?:un(?=signed))?([^=]*).*/s, '$1$2').replace(/^(-mlong-double)-\d+$/, '$1');
}
