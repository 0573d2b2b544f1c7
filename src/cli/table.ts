import { inertLine } from '../text/inert.ts';

/** Aligned columns, with the cells made safe for a terminal. */
export function table(heads: string[], cells: string[][]): string {
  const rows = [heads, ...cells.map((row) => row.map((cell) => inertLine(cell)))];
  const widths = heads.map((_, column) => Math.max(...rows.map((row) => row[column]?.length ?? 0)));
  const line = (row: string[]): string =>
    row.map((cell, column) => cell.padEnd(widths[column] ?? 0)).join('  ');
  return rows.map((row) => `${line(row).trimEnd()}\n`).join('');
}
