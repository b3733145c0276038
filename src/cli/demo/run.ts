// Runs `iris demo`: in a scratch directory with its own hub, a Claude Code in the sample project `web` asks the sample
// project `backend` two questions through Iris.
import { cpSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, sep } from 'node:path';
import spawn from 'cross-spawn';
import { stringify } from 'yaml';
import { deferred } from '../../base/async.ts';
import { IrisError } from '../../base/errors.ts';
import { ignoreError } from '../../base/ignored.ts';
import { parseRecord } from '../../base/json.ts';
import { locatePaths, type Paths, realPath } from '../../base/paths.ts';
import { packageRoot } from '../../base/release.ts';
import { escapeVariables } from '../../config/interpolate.ts';
import { inheritedEnvironment } from '../../hosts/environment.ts';
import { describeEvent, type JobReply } from '../../jobs/reply.ts';
import { tryConnect } from '../../link/connect.ts';
import { sendControl, sendRequest } from '../../link/request.ts';
import type { JobEvent } from '../../store/job.ts';
import { stdioEntry } from '../install/entry.ts';
import { findClaude } from './find-claude.ts';
import { startModel } from './model.ts';
import { createDemoScript, isBackendRequest, QUESTIONS } from './script.ts';

/** One question's round trip. */
export interface Exchange {
  /** What the user asked `web`. */
  prompt: string;
  /** What `web` sent to `backend`. */
  message: string;
  /** The backend's tool calls. */
  steps: string[];
  /** What `backend` replied to `web`. */
  response: string;
  /** What `web` told the user. */
  answer: string;
  /** The process id of the backend's agent. */
  pid?: number;
  duration: number;
}

export interface DemoReport {
  model: 'scripted' | 'live';
  exchanges: Exchange[];
  sameProcess: boolean;
  backendModelCalls?: number;
}

interface DemoOptions {
  /** Whether to use the user's login and a real model instead of the scripted model. */
  live: boolean;
  onNote(text: string): void;
  onExchange(exchange: Exchange): void;
  /** The scratch home and its hub are kept until the returned promise resolves or rejects. */
  onEnd(report: DemoReport, paths: Paths, signal: AbortSignal): Promise<void>;
}

interface DemoContext {
  claudePath: string;
  paths: Paths;
  webDirectory: string;
  backendDirectory: string;
  env: NodeJS.ProcessEnv;
  signal: AbortSignal;
}

type ReportedJob = JobReply & { message: string; events: JobEvent[] };

const MAX_STDERR_CHARS = 500;

const demoError = (message: string): IrisError =>
  new IrisError('agent_error', `The demo failed: ${message}`, 'Run `iris doctor`.');

/** Creates an empty home, so that a demo with the scripted model sees none of the user's login, keys or settings. */
function createScratchEnvironment(home: string): NodeJS.ProcessEnv {
  mkdirSync(home);
  const { PATH, SystemRoot, ComSpec, PATHEXT } = process.env;
  return { PATH, SystemRoot, ComSpec, PATHEXT, HOME: home, USERPROFILE: home, TMPDIR: home };
}

/** Runs one turn of Claude Code in `web`, as a person would, and returns its JSON result. */
async function askWeb(
  { claudePath, paths, webDirectory, env, signal }: DemoContext,
  prompt: string,
  resumeSessionId?: string,
): Promise<Record<string, unknown>> {
  const mcpConfigFile = join(paths.home, 'servers.json');
  writeFileSync(mcpConfigFile, JSON.stringify({ mcpServers: { iris: stdioEntry(paths) } }));
  const args = [
    '-p',
    '--output-format',
    'json',
    '--strict-mcp-config',
    '--mcp-config',
    mcpConfigFile,
    '--allowedTools',
    'mcp__iris',
    '--permission-mode',
    'default',
  ];
  if (resumeSessionId) args.push('--resume', resumeSessionId);
  const child = spawn(claudePath, args, { cwd: webDirectory, env, signal });
  const closed = deferred();
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr'] as const) {
    child[name]?.setEncoding('utf8').on('data', (text: string) => {
      output[name] += text;
    });
  }
  child.on('error', ignoreError("running the demo's Claude Code")).on('close', () => closed.resolve());
  child.stdin?.on('error', ignoreError("sending a prompt to the demo's Claude Code")).end(prompt);
  await closed.promise;
  if (signal.aborted) throw new IrisError('interrupted', 'The demo was stopped.', 'It leaves nothing behind.');
  const result = parseRecord(output.stdout);
  if (!result || result.is_error) {
    throw demoError(`web's Claude Code said: ${result?.result ?? output.stderr.slice(-MAX_STDERR_CHARS)}`);
  }
  return result;
}

/** Returns the backend's latest job, as the hub recorded it. */
async function fetchLastJob({ paths, webDirectory }: DemoContext): Promise<ReportedJob | undefined> {
  const link = await tryConnect(paths, { kind: 'cli', directory: webDirectory });
  if (!link) return undefined;
  const report = await sendRequest(link, { operation: 'session_report', input: { team: 'backend', detail: true } });
  return (report as { jobs?: ReportedJob[] } | undefined)?.jobs?.at(-1);
}

async function askQuestions(context: DemoContext, onExchange: DemoOptions['onExchange']): Promise<Exchange[]> {
  const exchanges: Exchange[] = [];
  let claudeSessionId: string | undefined;
  let previousJobId: string | undefined;
  for (const { prompt } of QUESTIONS) {
    const result = await askWeb(context, prompt, claudeSessionId);
    const job = await fetchLastJob(context);
    if (!job || job.jobId === previousJobId) throw demoError(`web did not ask backend. It said: ${result.result}`);
    if (job.error) throw IrisError.from(job.error);
    claudeSessionId = String(result.session_id);
    previousJobId = job.jobId;
    const steps = job.events
      .filter((event) => event.type === 'tool_use')
      .map((event) => describeEvent(event)?.replace(context.backendDirectory + sep, '') ?? '');
    const pid = (await sendControl(context.paths, 'status'))?.processes[0]?.pid;
    const { message, response = '', duration = 0 } = job;
    const exchange = { prompt, message, steps, response, answer: String(result.result), pid, duration };
    exchanges.push(exchange);
    onExchange(exchange);
  }
  return exchanges;
}

function writeDemoConfig(paths: Paths, claudePath: string): void {
  const createTeam = (path: string, description: string): object => ({
    path,
    description,
    claudePath: escapeVariables(claudePath),
    grantPermission: 'no',
  });
  const teams = { web: createTeam('../web', 'The storefront'), backend: createTeam('../backend', 'The shop API') };
  const config = { settings: { httpPort: 0, idleTimeout: '5m' }, dashboard: { http: 0 }, teams };
  writeFileSync(paths.config, stringify(config));
}

export async function runDemo({ live, onNote, onExchange, onEnd }: DemoOptions): Promise<DemoReport> {
  const scratch = realPath(mkdtempSync(join(tmpdir(), 'iris-demo-')));
  const webDirectory = join(scratch, 'web');
  const backendDirectory = join(scratch, 'backend');
  const paths = locatePaths({ IRIS_HOME: join(scratch, 'iris') });
  const model = live ? undefined : await startModel(createDemoScript(backendDirectory));
  const stopped = new AbortController();
  for (const name of ['SIGINT', 'SIGTERM']) process.once(name, () => stopped.abort());
  try {
    const claudePath = findClaude(join(scratch, 'fetched'), live, onNote);
    cpSync(join(packageRoot, 'samples'), scratch, { recursive: true });
    mkdirSync(paths.home);
    writeDemoConfig(paths, claudePath);

    const baseEnv = model
      ? { ...createScratchEnvironment(join(scratch, 'home')), ...model.env }
      : inheritedEnvironment();
    const env = { ...baseEnv, IRIS_HOME: paths.home, IRIS_CONFIG_PATH: paths.config };
    const context = { claudePath, paths, webDirectory, backendDirectory, env, signal: stopped.signal };
    const exchanges = await askQuestions(context, onExchange);
    const sameProcess = exchanges.every(({ pid }) => pid !== undefined && pid === exchanges[0]?.pid);
    const report: DemoReport = {
      model: live ? 'live' : 'scripted',
      exchanges,
      sameProcess,
      backendModelCalls: model?.requests.filter(isBackendRequest).length,
    };
    await onEnd(report, paths, stopped.signal);
    return report;
  } finally {
    await sendControl(paths, 'stop').catch(ignoreError("stopping the demo's hub"));
    model?.close();
    rmSync(scratch, { recursive: true, force: true, maxRetries: 5 });
  }
}
