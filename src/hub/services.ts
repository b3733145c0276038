import { distinctUntilChanged, exhaustMap, interval, map, switchMap, timer } from 'rxjs';
import { settlesWithin } from '../base/async.ts';
import { errorBody } from '../base/errors.ts';
import type { Paths } from '../base/paths.ts';
import { ConfigSource } from '../config/source.ts';
import { findTeam } from '../config/teams.ts';
import type { Hosts } from '../hosts/hosts.ts';
import { Jobs } from '../jobs/jobs.ts';
import type { JobHooks } from '../jobs/run-context.ts';
import { Announcer } from '../notify/announcer.ts';
import { Notifier } from '../notify/notifier.ts';
import type { Services } from '../operations/define.ts';
import { pruning } from '../operations/history.ts';
import { Requests } from '../requests/requests.ts';
import { CredentialIssuer } from '../sessions/credentials.ts';
import { Pool } from '../sessions/pool.ts';
import { Sessions } from '../sessions/sessions.ts';
import { openStore } from '../store/store.ts';
import { Supervisor } from '../supervisor/supervisor.ts';
import type { OpenLog } from './logger.ts';

const FAR_AGENTS_MS = 4000;
const PRUNE_MS = 3_600_000;

export interface OpenServices extends Services {
  /** Ends every job that is running and every agent. */
  halt(): Promise<void>;
  /** No event is still to be sent, and no question still to be put to a person. */
  isSettled(): boolean;
}

/** The hub's addresses, which are known only once the services are open. */
interface Edges {
  mcpUrl: Promise<string | undefined>;
  dashboardUrl(): string | undefined;
}

/** Wires the parts together, and takes over the last hub's jobs. Throws when the config or the database has a fault. */
export function openServices(
  paths: Paths,
  hosts: Hosts,
  { log, flush: flushLog }: OpenLog,
  edges: Edges,
): OpenServices {
  const config = new ConfigSource(paths, log);
  const credentials = new CredentialIssuer(paths, edges.mcpUrl);
  const store = openStore(config.current.database);
  const pool = new Pool({
    credentials,
    conversations: store.conversations,
    log,
    maxProcesses: () => config.current.settings.maxProcesses,
  });
  const sessions = new Sessions({ config, store, pool, hosts });
  const requests = new Requests(store.decisions, log);
  const notifier = new Notifier({ config, host: hosts.hooks, log, dashboardUrl: edges.dashboardUrl });
  const hooks: JobHooks = {
    beforeStart: (active) => announcer.runBlockingHooks(active),
    findQuestion: (job, answer) => supervisor.findQuestion(job, answer),
  };
  const jobs = new Jobs({ config, requests, store, sessions, pool, log, hooks });
  const supervisor = new Supervisor({ config, store, pool, sessions, requests, jobs, log });
  const announcer = new Announcer({ notifier, store, jobs, requests, pool, alerts: supervisor.health.events, log });
  try {
    jobs.recover();
    supervisor.questions.recover();
  } catch (error) {
    supervisor.close();
    announcer.close();
    store.close();
    throw error;
  }

  const upkeep = config.changes.subscribe((current) => {
    pool.stopIdle(({ team }) => team.configured && !findTeam(current, team.name), 'its team was removed');
    pool.dispatch();
  });
  const healthChecks = config.changes.pipe(switchMap(({ settings }) => interval(settings.healthCheckInterval)));
  upkeep.add(healthChecks.subscribe(() => void pool.checkHealth()));

  const halting = new AbortController();
  const prune = (days: number): Promise<unknown> =>
    store.retention
      .prune({ ...pruning({ pool }, days || undefined), signal: halting.signal })
      .then((removed) => Object.values(removed).some(Boolean) && log.info(removed, 'history pruned'))
      .catch((error: unknown) => log.error({ error: errorBody(error) }, 'history not pruned'));
  const prunings = config.changes.pipe(
    map(({ settings }) => settings.retentionDays),
    distinctUntilChanged(),
    switchMap((days) => timer(0, PRUNE_MS).pipe(exhaustMap(() => prune(days)))),
  );
  upkeep.add(prunings.subscribe());

  async function halt(): Promise<void> {
    upkeep.unsubscribe();
    halting.abort();
    supervisor.questions.close();
    const halted = jobs.close();
    requests.close();
    // A host that has gone silent would hold up the end of its agents.
    await settlesWithin(halted, FAR_AGENTS_MS).finally(() => hosts.close());
    await halted;
    supervisor.close();
    announcer.close();
    await notifier.close();
  }
  const isSettled = (): boolean => notifier.isIdle && !supervisor.questions.isPending;
  return {
    paths,
    config,
    store,
    hosts,
    pool,
    sessions,
    requests,
    credentials,
    jobs,
    supervisor,
    flushLog,
    halt,
    isSettled,
  };
}
