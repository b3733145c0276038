import { cpSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, sep } from 'node:path';
import spawn from 'cross-spawn';
import { stringify } from 'yaml';
import { deferred, ignore } from '../../base/async.ts';
import { IrisError } from '../../base/errors.ts';
import { parseRecord } from '../../base/json.ts';
import { locatePaths, type Paths, realPath } from '../../base/paths.ts';
import { packageRoot } from '../../base/release.ts';
import { literal } from '../../config/interpolate.ts';
import { inheritedEnvironment } from '../../hosts/environment.ts';
import { describeEvent, type JobReply } from '../../jobs/reply.ts';
import { tryConnect } from '../../link/connect.ts';
import { control, request } from '../../link/request.ts';
import type { JobEvent } from '../../store/job.ts';
import { stdioEntry } from '../install/entry.ts';
import { findClaude } from './find-claude.ts';
import { startModel } from './model.ts';
import { demoScript, isBackend, QUESTIONS } from './script.ts';

export interface Exchange {
  prompt: string;
  message: string;
  /** The backend's tool calls. */
  steps: string[];
  response: string;
  answer: string;
  pid?: number;
  duration: number;
}

export interface DemoReport {
  model: 'scripted' | 'live';
  exchanges: Exchange[];
  sameProcess: boolean;
  backendModelCalls?: number;
}

interface Options {
  live: boolean;
  onNote(text: string): void;
  onExchange(exchange: Exchange): void;
  /** The scratch home and its hub last until this settles. */
  onEnd(report: DemoReport, paths: Paths, signal: AbortSignal): Promise<void>;
}

interface Stage {
  claude: string;
  paths: Paths;
  web: string;
  backend: string;
  env: NodeJS.ProcessEnv;
  signal: AbortSignal;
}

type ReportedJob = JobReply & { message: string; events: JobEvent[] };

const failed = (message: string): IrisError =>
  new IrisError('agent_error', `The demo failed: ${message}`, 'Run `iris doctor`.');

/** With the scripted model, nothing of the user's login, keys or settings comes along. */
function scratchEnvironment(home: string): NodeJS.ProcessEnv {
  mkdirSync(home);
  const { PATH, SystemRoot, ComSpec, PATHEXT } = process.env;
  return { PATH, SystemRoot, ComSpec, PATHEXT, HOME: home, USERPROFILE: home, TMPDIR: home };
}

/** One turn of a Claude Code in `web`, as a person would run it. */
async function askWeb(
  { claude, paths, web, env, signal }: Stage,
  prompt: string,
  resume?: string,
): Promise<Record<string, unknown>> {
  const servers = join(paths.home, 'servers.json');
  writeFileSync(servers, JSON.stringify({ mcpServers: { iris: stdioEntry(paths) } }));
  const args = [
    '-p',
    '--output-format',
    'json',
    '--strict-mcp-config',
    '--mcp-config',
    servers,
    '--allowedTools',
    'mcp__iris',
  ];
  const child = spawn(claude, [...args, '--permission-mode', 'default', ...(resume ? ['--resume', resume] : [])], {
    cwd: web,
    env,
    signal,
  });
  const closed = deferred();
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr'] as const) {
    child[name]?.setEncoding('utf8').on('data', (text: string) => {
      output[name] += text;
    });
  }
  child.on('error', ignore).on('close', () => closed.resolve());
  child.stdin?.on('error', ignore).end(prompt);
  await closed.promise;
  if (signal.aborted) throw new IrisError('interrupted', 'The demo was stopped.', 'Nothing of it is left.');
  const result = parseRecord(output.stdout);
  if (!result || result.is_error) {
    throw failed(`web's Claude Code said: ${result?.result ?? output.stderr.slice(-500)}`);
  }
  return result;
}

/** What happened in between, as the hub recorded it. */
async function lastJob({ paths, web }: Stage): Promise<ReportedJob | undefined> {
  const link = await tryConnect(paths, { kind: 'cli', directory: web });
  const report =
    link && (await request(link, { operation: 'session_report', input: { team: 'backend', detail: true } }));
  return (report as { jobs?: ReportedJob[] } | undefined)?.jobs?.at(-1);
}

async function play(stage: Stage, onExchange: Options['onExchange']): Promise<Exchange[]> {
  const exchanges: Exchange[] = [];
  let conversation: string | undefined;
  let previous: string | undefined;
  for (const { prompt } of QUESTIONS) {
    const result = await askWeb(stage, prompt, conversation);
    const job = await lastJob(stage);
    if (!job || job.jobId === previous) throw failed(`web did not ask backend. It said: ${result.result}`);
    if (job.error) throw IrisError.from(job.error);
    [conversation, previous] = [String(result.session_id), job.jobId];
    const steps = job.events
      .filter((event) => event.type === 'tool_use')
      .map((event) => describeEvent(event)?.replace(stage.backend + sep, '') ?? '');
    const pid = (await control(stage.paths, 'status'))?.processes[0]?.pid;
    const { message, response = '', duration = 0 } = job;
    const exchange = { prompt, message, steps, response, answer: String(result.result), pid, duration };
    exchanges.push(exchange);
    onExchange(exchange);
  }
  return exchanges;
}

export async function runDemo({ live, onNote, onExchange, onEnd }: Options): Promise<DemoReport> {
  const scratch = realPath(mkdtempSync(join(tmpdir(), 'iris-demo-')));
  const web = join(scratch, 'web');
  const backend = join(scratch, 'backend');
  const paths = locatePaths({ IRIS_HOME: join(scratch, 'iris') });
  const model = live ? undefined : await startModel(demoScript(backend));
  const stopped = new AbortController();
  for (const name of ['SIGINT', 'SIGTERM']) process.once(name, () => stopped.abort());
  try {
    const claude = findClaude(join(scratch, 'fetched'), live, onNote);
    cpSync(join(packageRoot, 'samples'), scratch, { recursive: true });
    mkdirSync(paths.home);
    const team = (path: string, description: string): object => ({
      path,
      description,
      claudePath: literal(claude),
      grantPermission: 'no',
    });
    const teams = { web: team('../web', 'The storefront'), backend: team('../backend', 'The shop API') };
    writeFileSync(
      paths.config,
      stringify({ settings: { httpPort: 0, idleTimeout: '5m' }, dashboard: { http: 0 }, teams }),
    );

    const base = model ? { ...scratchEnvironment(join(scratch, 'home')), ...model.env } : inheritedEnvironment();
    const env = { ...base, IRIS_HOME: paths.home, IRIS_CONFIG_PATH: paths.config };
    const exchanges = await play({ claude, paths, web, backend, env, signal: stopped.signal }, onExchange);
    const sameProcess = exchanges.every(({ pid }) => pid !== undefined && pid === exchanges[0]?.pid);
    const report: DemoReport = {
      model: live ? 'live' : 'scripted',
      exchanges,
      sameProcess,
      backendModelCalls: model?.requests.filter(isBackend).length,
    };
    await onEnd(report, paths, stopped.signal);
    return report;
  } finally {
    await control(paths, 'stop').catch(ignore);
    model?.close();
    rmSync(scratch, { recursive: true, force: true, maxRetries: 5 });
  }
}
