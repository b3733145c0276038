// Creates the hub's services, runs their periodic maintenance, and shuts them down in order.
import { distinctUntilChanged, exhaustMap, interval, map, type Subscription, switchMap, timer } from 'rxjs';
import { settlesWithin } from '../base/async.ts';
import { errorBody } from '../base/errors.ts';
import type { Log } from '../base/log.ts';
import type { Paths } from '../base/paths.ts';
import { ConfigSource } from '../config/source.ts';
import { findTeam } from '../config/teams.ts';
import type { Hosts } from '../hosts/hosts.ts';
import { JobDiffs } from '../jobs/diffs/job-diffs.ts';
import { Jobs } from '../jobs/jobs.ts';
import type { JobHooks } from '../jobs/run-context.ts';
import { Announcer } from '../notify/announcer.ts';
import { Notifier } from '../notify/notifier.ts';
import type { Services } from '../operations/define.ts';
import { pruningOptions } from '../operations/history.ts';
import { Requests } from '../requests/requests.ts';
import { CredentialIssuer } from '../sessions/credentials.ts';
import { Pool } from '../sessions/pool.ts';
import { Sessions } from '../sessions/sessions.ts';
import { openStore } from '../store/store.ts';
import { Supervisor } from '../supervisor/supervisor.ts';
import type { OpenLog } from './logger.ts';

/** How long shutdown waits for agents to stop before it closes the connections to remote hosts. */
const REMOTE_STOP_TIMEOUT_MS = 4000;
const PRUNE_INTERVAL_MS = 3_600_000;

export interface OpenServices extends Services {
  /** Resolves when the undos and diffs that the previous hub left unfinished on this machine are finished. */
  recovered: Promise<void>;
  /** Stops every running job and every agent. */
  shutDown(): Promise<void>;
  /** Whether a notification has yet to be sent, or a question has yet to be put to a person. */
  hasBackgroundWork(): boolean;
}

/** The hub's addresses, which are known only once the services are open. */
interface HubUrls {
  mcpUrl: Promise<string | undefined>;
  dashboardUrl(): string | undefined;
}

/** Applies config changes to the pool, checks its health and prunes the history, until it is unsubscribed. */
function startMaintenance(
  { config, diffs, pool, store }: Pick<Services, 'config' | 'diffs' | 'pool' | 'store'>,
  log: Log,
): Subscription {
  const maintenance = config.changes.subscribe((current) => {
    pool.stopIdle(({ team }) => team.configured && !findTeam(current, team.name), 'its team was removed');
    pool.dispatch();
  });
  const healthChecks = config.changes.pipe(switchMap(({ settings }) => interval(settings.healthCheckInterval)));
  maintenance.add(healthChecks.subscribe(() => void pool.checkHealth()));

  const shutdown = new AbortController();
  const prune = (retentionDays: number): Promise<void> =>
    store.retention
      .prune({ ...pruningOptions({ pool }, retentionDays || undefined), signal: shutdown.signal })
      .then(async (removed) => {
        if (Object.values(removed).some(Boolean)) log.info(removed, 'history pruned');
        if (!shutdown.signal.aborted) await diffs.removeReleased();
      })
      .catch((error: unknown) => log.error({ error: errorBody(error) }, 'history not pruned'));
  const pruneRuns = config.changes.pipe(
    map(({ settings }) => settings.retentionDays),
    distinctUntilChanged(),
    switchMap((retentionDays) => timer(0, PRUNE_INTERVAL_MS).pipe(exhaustMap(() => prune(retentionDays)))),
  );
  maintenance.add(pruneRuns.subscribe());
  maintenance.add(() => shutdown.abort());
  return maintenance;
}

/** Wires the services together, and recovers the previous hub's jobs. Throws if the config or database has an error. */
export function openServices(
  paths: Paths,
  hosts: Hosts,
  { log, flush: flushLog }: OpenLog,
  urls: HubUrls,
): OpenServices {
  const config = new ConfigSource(paths, log);
  const credentials = new CredentialIssuer(paths, urls.mcpUrl);
  const store = openStore(config.current.database);
  const pool = new Pool({
    credentials,
    conversations: store.conversations,
    log,
    maxProcesses: () => config.current.settings.maxProcesses,
  });
  const sessions = new Sessions({ config, store, pool, hosts });
  const requests = new Requests(store.decisions, log);
  const notifier = new Notifier({ config, host: hosts.hooks, log, dashboardUrl: urls.dashboardUrl });
  const hooks: JobHooks = {
    beforeStart: (active) => announcer.runBlockingHooks(active),
    findQuestion: (job, answer) => supervisor.findQuestion(job, answer),
  };
  const diffs = new JobDiffs({ diffs: store.diffs, config, hosts, log });
  const jobs = new Jobs({ config, diffs, requests, store, sessions, pool, log, hooks });
  // The announcer subscribes first, so that hooks get a job's failure before the alert that it raises.
  const announcer = new Announcer({ notifier, store, jobs, requests, pool, log });
  const supervisor = new Supervisor({ config, store, pool, sessions, requests, jobs, log });
  announcer.announceAlerts(supervisor.alertEvents);
  try {
    jobs.recover();
    supervisor.recoverQuestions();
  } catch (error) {
    supervisor.close();
    announcer.close();
    store.close();
    throw error;
  }

  const recovered = diffs.recover();
  const maintenance = startMaintenance({ config, diffs, pool, store }, log);

  async function shutDown(): Promise<void> {
    maintenance.unsubscribe();
    supervisor.stopTrackingQuestions();
    const jobsClosed = jobs.close();
    requests.close();
    const closed = jobsClosed.then(() => diffs.close());
    // An unresponsive host would otherwise keep its agents, and so the hub, from stopping.
    await settlesWithin(closed, REMOTE_STOP_TIMEOUT_MS).finally(() => hosts.close());
    await closed;
    supervisor.close();
    announcer.close();
    await notifier.close();
  }
  const hasBackgroundWork = (): boolean => !notifier.isIdle || supervisor.hasPendingQuestions;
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
    diffs,
    supervisor,
    recovered,
    flushLog,
    shutDown,
    hasBackgroundWork,
  };
}
