import type { Report, Totals } from '../report/model.js';

/** One line of a history file: a commit and its totals. */
export interface HistoryEntry {
  readonly formatVersion: 1;
  readonly commit: string;
  /** When it was committed, in ISO 8601. */
  readonly date: string;
  readonly subject: string;
  readonly totals: Totals;
}

/** Everything that the page shows. It is embedded there as JSON. */
export interface PageData {
  readonly title: string;
  readonly report: Report;
  /** Oldest first. */
  readonly history: readonly HistoryEntry[];
  /** Why each code in the report matters. */
  readonly reasons: Readonly<Record<string, string | undefined>>;
}
