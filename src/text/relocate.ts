import { pathToFileURL } from 'node:url';

/** Rewrites a workspace's paths, so that a stack trace opens on the user's machine. */
export function relocator(workspace: string, home: string): (text: string) => string {
  if (workspace === home) return (text) => text;
  const [fromUrl, toUrl] = [pathToFileURL(workspace).href, pathToFileURL(home).href];
  return (text) =>
    text
      .split(fromUrl)
      .map((piece) => piece.split(workspace).join(home))
      .join(toUrl);
}
