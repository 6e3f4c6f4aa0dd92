/** The text of an example file. */
export function lines(...text: string[]): string {
  return `${text.join('\n')}\n`;
}
