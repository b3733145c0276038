// Plans the panes of `iris tmux` and `iris zellij`: the user's agent and a watch pane for each team, fitted to
// the terminal.
import { type Paths, shortHash } from '../../base/paths.ts';
import { release } from '../../base/release.ts';

export interface Pane {
  title: string;
  command: string[];
}

/** A vertical stack of panes. */
export interface Column {
  /** Relative to the window's width. */
  widthPercent: number;
  panes: Pane[];
}

export interface Layout {
  /** The workspace's name, in a form that can be part of a session name. Empty when all teams are shown. */
  scope: string;
  cwd: string;
  size: Size;
  /** The first pane of the first window is the agent's. */
  windows: Column[][];
}

export interface Size {
  columns: number;
  rows: number;
}

/** The width, in characters, that the agent's pane must keep for one column of watch panes to be placed beside it. */
const MIN_AGENT_WIDTH = 60;
/** The width that the agent's pane must keep for two such columns. */
const COMFORTABLE_AGENT_WIDTH = 100;
const MIN_WATCH_PANE: Size = { columns: 40, rows: 8 };
const MAX_SCOPE_CHARS = 40;

/** Runs a command and then a shell, so that the pane stays open with the agent's last output. */
const RUN_THEN_SHELL = ['sh', '-c', '"$@"; exec "${SHELL:-sh}"', 'iris'];

/**
 * Returns the `scope` for a workspace. Unsafe characters become a short hash, so that different names stay
 * different.
 */
export function toScope(workspace: string | undefined): string {
  if (workspace === undefined) return '';
  return workspace.replace(/[^\w-]+/g, (unsafe) => `-${shortHash(unsafe).slice(0, 3)}`).slice(0, MAX_SCOPE_CHARS);
}

/** Spreads panes evenly over as few columns as will hold them. */
function splitIntoColumns(panes: Pane[], panesPerColumn: number, totalPercent: number): Column[] {
  const count = Math.ceil(panes.length / panesPerColumn);
  const startOf = (column: number): number => Math.ceil((column * panes.length) / count);
  return Array.from({ length: count }, (_, column) => ({
    widthPercent: Math.floor(totalPercent / count),
    panes: panes.slice(startOf(column), startOf(column + 1)),
  }));
}

const countWatchColumns = (width: number): number => Math.max(0, Math.floor(width / MIN_WATCH_PANE.columns));

function countColumnsBesideAgent(windowWidth: number): number {
  if (countWatchColumns(windowWidth - COMFORTABLE_AGENT_WIDTH) >= 2) return 2;
  return Math.min(1, countWatchColumns(windowWidth - MIN_AGENT_WIDTH));
}

/** Returns the percentage of the first window's width that its watch panes take. */
function getWatchPercent(paneCount: number, panesPerColumn: number): number {
  if (paneCount === 0) return 0;
  return paneCount > panesPerColumn ? 50 : 40;
}

/** Watch panes that do not fit beside the agent go into further windows. */
export function planLayout(paths: Paths, teams: string[], agent: string, base: Omit<Layout, 'windows'>): Layout {
  const { columns, rows } = base.size;
  // The variables are passed explicitly, because a tmux or zellij server that is already running has its own
  // environment.
  const iris = ['env', `IRIS_HOME=${paths.home}`, `IRIS_CONFIG_PATH=${paths.config}`, release.node, release.entry];
  const unplaced = teams.map((team) => ({ title: team, command: [...iris, 'watch', team] }));
  const panesPerColumn = Math.max(1, Math.floor(rows / MIN_WATCH_PANE.rows));

  const besideAgent = unplaced.splice(0, countColumnsBesideAgent(columns) * panesPerColumn);
  const watchPercent = getWatchPercent(besideAgent.length, panesPerColumn);
  const agentPane = { title: agent, command: [...RUN_THEN_SHELL, ...iris, 'run', agent] };
  const agentColumn = { widthPercent: 100 - watchPercent, panes: [agentPane] };
  const windows = [[agentColumn, ...splitIntoColumns(besideAgent, panesPerColumn, watchPercent)]];

  const panesPerWindow = Math.max(1, countWatchColumns(columns)) * panesPerColumn;
  while (unplaced.length > 0) {
    windows.push(splitIntoColumns(unplaced.splice(0, panesPerWindow), panesPerColumn, 100));
  }
  return { ...base, windows };
}
