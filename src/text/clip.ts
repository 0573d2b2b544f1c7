/** Cuts the middle out of a long text, since both the start and the end of a failure matter. */
export function clip(text: string, limit: number): string {
  if (text.length <= limit) return text;
  const half = Math.floor(Math.max(0, limit - 64) / 2);
  const cut = (text.length - 2 * half).toLocaleString('en-US');
  return `${text.slice(0, half)}\n[… ${cut} characters cut by Gorgon …]\n${text.slice(text.length - half)}`;
}

export function lastLines(text: string, count: number): string {
  return text.trimEnd().split('\n').slice(-count).join('\n');
}
