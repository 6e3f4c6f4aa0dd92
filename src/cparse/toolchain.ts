/** What the system's compiler says about itself, under one set of flags. */
export interface Toolchain {
  /** The directories that it searches for `<headers>`, in order. */
  readonly searchPath: readonly string[];
  /** Its predefined macros, as `#define` lines. */
  readonly predefined: string;
  /** The replacement text of each object-like predefined macro. */
  readonly macros: ReadonlyMap<string, string>;
  /** Which of `__has_attribute`, `__has_builtin`, `__has_feature` and their kin it knows. */
  readonly featureTests: readonly string[];
  /** Its answer to one of `featureTests`, as a number's text. */
  test(operator: string, operand: string): string;
}
