// Creates, lists and closes the tmux sessions of `iris tmux`.
import { ignoreError } from '../../base/ignored.ts';
import { type Paths, shortHash } from '../../base/paths.ts';
import { ExternalTool } from './external-tool.ts';
import type { Column, Layout, Pane } from './layout.ts';

/** A tmux or zellij session that Iris created. */
export interface MultiplexerSession {
  id: string;
  name: string;
  /** The `scope` of the layout that it was created from. */
  scope: string;
}

/** A tmux option that marks a session as Iris's. Its value is `<hash of the Iris home>:<scope>`. */
const MARKER_OPTION = '@iris';

/** tmux reads a trailing `;` as the end of a command. */
const escapeArgument = (text: string): string => text.replace(/;$/, '\\;');
/** In a directory, tmux also reads `#` as the start of a format. */
const escapeFormat = (text: string): string => escapeArgument(text.replaceAll('#', '##'));

export class Tmux {
  readonly tool = new ExternalTool('tmux', '`iris watch` works in any terminal.');
  readonly #homeHash: string;

  constructor({ home }: Paths) {
    this.#homeHash = shortHash(home);
  }

  /** Lists the sessions that belong to this Iris home. */
  async listOwnSessions(): Promise<MultiplexerSession[]> {
    const sessions = await this.#listAllSessions();
    return sessions.filter(({ homeHash }) => homeHash === this.#homeHash);
  }

  async create({ scope, cwd, size, windows }: Layout): Promise<MultiplexerSession> {
    const name = await this.#chooseSessionName(scope);
    const newSession = ['new-session', '-s', name, '-n', 'iris', '-x', String(size.columns), '-y', String(size.rows)];
    let id = '';
    try {
      for (const [index, columns] of windows.entries()) {
        const newWindow = id ? ['new-window', '-t', `${id}:`, '-n', `watch ${index}`] : newSession;
        const firstPane = await this.#openPane(newWindow, columns[0]?.panes[0] as Pane, cwd);
        id = firstPane.sessionId;
        const topPaneIds = await this.#splitIntoColumns(firstPane.paneId, columns, cwd);
        await this.tool.run(['set-option', '-t', id, MARKER_OPTION, `${this.#homeHash}:${scope}`]);
        await this.#showPaneTitles(topPaneIds.at(-1) ?? '');
        for (const [column, { panes }] of columns.entries()) {
          await this.#splitIntoRows(topPaneIds[column] ?? '', panes, cwd);
        }
      }
    } catch (error) {
      if (id) await this.close({ id }).catch(ignoreError('closing an incomplete tmux session'));
      throw error;
    }
    return { id, name, scope };
  }

  close({ id }: Pick<MultiplexerSession, 'id'>): Promise<unknown> {
    return this.tool.run(['kill-session', '-t', id]);
  }

  async #chooseSessionName(scope: string): Promise<string> {
    const preferred = scope ? `iris-${scope}` : 'iris';
    const sessions = await this.#listAllSessions();
    const isTaken = sessions.some(({ name }) => name === preferred);
    return isTaken ? `${preferred}-${this.#homeHash}` : preferred;
  }

  /** Runs a tmux command that creates a pane, starts the pane's command in it, and sets its title. */
  async #openPane(
    tmuxCommand: string[],
    { title, command }: Pane,
    cwd: string,
  ): Promise<{ paneId: string; sessionId: string }> {
    const options = ['-d', '-P', '-F', '#{pane_id} #{session_id}', '-c', escapeFormat(cwd)];
    const output = await this.tool.run([...tmuxCommand, ...options, ...command.map(escapeArgument)]);
    const [paneId = '', sessionId = ''] = output.split(' ');
    await this.tool.run(['set-option', '-p', '-t', paneId, '@title', escapeArgument(title)]);
    return { paneId, sessionId };
  }

  /** Opens the top pane of each column after the first. Returns the ids of all top panes. */
  async #splitIntoColumns(firstPaneId: string, columns: Column[], cwd: string): Promise<string[]> {
    const topPaneIds = [firstPaneId];
    let remainingPercent = 100;
    for (const [previous, { panes }] of columns.slice(1).entries()) {
      const previousPercent = columns[previous]?.widthPercent ?? 0;
      // The new pane takes the width of all remaining columns, which tmux measures relative to the pane being split.
      const width = Math.round((100 * (remainingPercent - previousPercent)) / remainingPercent);
      remainingPercent -= previousPercent;
      const split = ['split-window', '-h', '-t', topPaneIds[previous] ?? '', '-l', `${width}%`];
      const { paneId } = await this.#openPane(split, panes[0] as Pane, cwd);
      topPaneIds.push(paneId);
    }
    return topPaneIds;
  }

  /** Opens the rest of a column's panes below its top pane, with equal heights. */
  async #splitIntoRows(topPaneId: string, panes: Pane[], cwd: string): Promise<void> {
    let paneAbove = topPaneId;
    for (const [row, pane] of panes.slice(1).entries()) {
      const remainingPanes = panes.length - row;
      const height = Math.round((100 * (remainingPanes - 1)) / remainingPanes);
      const { paneId } = await this.#openPane(['split-window', '-v', '-t', paneAbove, '-l', `${height}%`], pane, cwd);
      paneAbove = paneId;
    }
  }

  /** Shows each pane's title in its top border, in the window that contains `paneId`. */
  async #showPaneTitles(paneId: string): Promise<void> {
    const setWindowOption = ['set-option', '-w', '-t', paneId];
    const enableBorder = [...setWindowOption, 'pane-border-status', 'top'];
    const setBorderText = [...setWindowOption, 'pane-border-format', ' #{@title} '];
    await this.tool.run([...enableBorder, ';', ...setBorderText]);
  }

  /** Returns an empty list when tmux is not installed or its server is not running. */
  async #listAllSessions(): Promise<(MultiplexerSession & { homeHash: string })[]> {
    const output = await this.tool
      .run(['list-sessions', '-F', `#{session_id} #{${MARKER_OPTION}} #{session_name}`])
      .catch(ignoreError('listing tmux sessions'));
    const lines = [...(output ?? '').matchAll(/^(\S+) (?:(\w+):(\S*))? (.*)$/gm)];
    return lines.map(([, id = '', homeHash = '', scope = '', name = '']) => ({ id, homeHash, scope, name }));
  }
}
