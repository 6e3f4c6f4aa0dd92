/** The manual's entry for one diagnostic code. */
export interface CodeEntry {
  readonly code: string;
  readonly title: string;
  /** The rule, and why breaking it is unsafe. */
  readonly why: string;
  /** What to write instead. */
  readonly advice: string;
  /** A whole dialect file that the checker rejects with this code. */
  readonly wrong?: string;
  /** A whole dialect file that the checker accepts. */
  readonly right?: string;
}
