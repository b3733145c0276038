// Writes the layout file for `iris zellij`, in zellij's KDL format, and lists and closes its sessions.

import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ignoreError } from '../../base/ignored.ts';
import { type Paths, shortHash } from '../../base/paths.ts';
import { ensurePrivateDirectory } from '../../base/private-directory.ts';
import { ExternalTool } from './external-tool.ts';
import type { Column, Layout, Pane } from './layout.ts';
import type { MultiplexerSession } from './tmux.ts';

function kdlString(value: string): string {
  const escaped = value
    .replace(/["\\]/g, '\\$&')
    .replace(/\p{Cc}/gu, (control) => `\\u{${control.charCodeAt(0).toString(16)}}`);
  return `"${escaped}"`;
}

function kdlBlock(head: string, lines: string[]): string[] {
  return [`${head} {`, ...lines.map((line) => `    ${line}`), '}'];
}

function renderPane({ title, command: [program = '', ...args] }: Pane): string[] {
  const head = `pane name=${kdlString(title)} command=${kdlString(program)}`;
  return kdlBlock(head, [`args ${args.map(kdlString).join(' ')}`]);
}

function renderColumn({ widthPercent, panes }: Column, isLast: boolean): string[] {
  // The last column takes the remaining width, because the sizes must add up.
  const size = isLast ? '' : ` size="${widthPercent}%"`;
  return kdlBlock(`pane split_direction="horizontal"${size}`, panes.flatMap(renderPane));
}

function renderTab(columns: Column[], tabIndex: number): string[] {
  const head = tabIndex === 0 ? 'tab name="iris" focus=true' : `tab name="watch ${tabIndex}"`;
  const lines = columns.flatMap((column, index) => renderColumn(column, index === columns.length - 1));
  return kdlBlock(head, kdlBlock('pane split_direction="vertical"', lines));
}

function renderBar(height: number, plugin: string): string[] {
  return kdlBlock(`pane size=${height} borderless=true`, [`plugin location="zellij:${plugin}"`]);
}

export function toKdl({ cwd, windows }: Layout): string {
  const tabs = windows.flatMap(renderTab);
  const template = kdlBlock('default_tab_template', [
    ...renderBar(1, 'tab-bar'),
    'children',
    ...renderBar(2, 'status-bar'),
  ]);
  return `${kdlBlock('layout', [`cwd ${kdlString(cwd)}`, ...template, ...tabs]).join('\n')}\n`;
}

/** A zellij session cannot carry a marker, so Iris recognises its own by a hash of the Iris home in their names. */
export class Zellij {
  readonly tool = new ExternalTool('zellij', 'Or use `iris tmux`.');
  readonly #folder: string;
  readonly #prefix: string;

  constructor({ home }: Paths) {
    this.#folder = join(home, 'layouts');
    this.#prefix = `iris-${shortHash(home).slice(0, 6)}`;
  }

  /** Returns the session's name and the path of the layout file. */
  writeLayout(layout: Layout): { name: string; file: string } {
    const name = [this.#prefix, layout.scope].filter(Boolean).join('-');
    const file = join(this.#folder, `${name}.kdl`);
    ensurePrivateDirectory(this.#folder);
    writeFileSync(file, toKdl(layout));
    return { name, file };
  }

  /** Lists the sessions that belong to this Iris home. */
  async listOwnSessions(): Promise<MultiplexerSession[]> {
    const output = await this.tool.run(['list-sessions', '--short']).catch(ignoreError('listing zellij sessions'));
    return (output ?? '')
      .split('\n')
      .filter((name) => `${name}-`.startsWith(`${this.#prefix}-`))
      .map((name) => ({ id: name, name, scope: name.slice(this.#prefix.length + 1) }));
  }

  async close({ id }: Pick<MultiplexerSession, 'id'>): Promise<void> {
    await this.tool.run(['delete-session', '--force', id]);
    rmSync(join(this.#folder, `${id}.kdl`), { force: true });
  }
}
