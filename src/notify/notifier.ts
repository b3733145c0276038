import { dirname } from 'node:path';
import { settlesWithin } from '../base/async.ts';
import { IrisError } from '../base/errors.ts';
import type { Log } from '../base/log.ts';
import { type EventName, eventsNamed } from '../config/events.ts';
import type { ConfigSource } from '../config/source.ts';
import { programPath } from '../config/teams.ts';
import type { Config } from '../config/types.ts';
import type { LocalHost } from '../hosts/local.ts';
import { runOneShot } from '../hosts/one-shot.ts';
import { desktopCommand } from './desktop.ts';
import type { EventDetails, HubEvent } from './event.ts';
import { FORMATS } from './formats.ts';
import { Outbox } from './outbox.ts';
import { deliver } from './webhook.ts';

type Hook = Config['hooks'][number];
type Webhook = Config['webhooks'][number];

interface Deps {
  config: ConfigSource;
  host: LocalHost;
  log: Log;
  dashboardUrl(): string | undefined;
}

const NEED_A_PERSON: EventName[] = ['RequestOpened', 'JobFailed', 'HealthAlert', 'HealthRecovered', 'ContextThreshold'];
const DESKTOP_MS = 10_000;
/** How long a hub that is stopping goes on with what is still to be sent. */
const FAREWELL_MS = 3000;

const blocks = ({ event, onError }: Hook): boolean => onError === 'block' && eventsNamed(event).includes('JobStarted');

function carries({ events, format }: Webhook, name: EventName): boolean {
  if (events.length > 0) return events.flatMap(eventsNamed).includes(name);
  return format === 'json' || NEED_A_PERSON.includes(name);
}

/** Hands the hub's events to hooks, webhooks and the desktop. Only a blocking hook ever holds up a job. */
export class Notifier {
  readonly #deps: Deps;
  readonly #outbox = new Outbox();
  readonly #closed = new AbortController();

  constructor(deps: Deps) {
    this.#deps = deps;
  }

  get isIdle(): boolean {
    return this.#outbox.isEmpty;
  }

  /** `facts` is called only when somebody listens. */
  emit(name: EventName, facts: () => EventDetails, { toDesktop = false } = {}): void {
    const { config, host } = this.#deps;
    const { hooks, webhooks, settings, home } = config.current;
    const { signal } = this.#closed;
    const listening = hooks.filter((hook) => !blocks(hook) && eventsNamed(hook.event).includes(name));
    const posted = webhooks.filter((webhook) => carries(webhook, name));
    const shown = toDesktop && settings.agent.completionAnalysis.alertMethods.includes('desktop');
    if (listening.length + posted.length === 0 && !shown) return;

    const event = this.#event(name, facts());
    const line = listening.length > 0 ? JSON.stringify(event) : '';
    for (const hook of listening) {
      const label = `hook ${hooks.indexOf(hook) + 1} (${hook.command[0]})`;
      this.#post(JSON.stringify(hook.command), label, name, line.length, () => this.#run(hook, line, signal));
    }
    for (const webhook of posted) {
      const { url, format } = webhook;
      const label = `webhook ${webhooks.indexOf(webhook) + 1}`;
      const body = JSON.stringify(FORMATS[format](event));
      this.#post(url, label, name, body.length, () => deliver(url, body, signal));
    }
    if (!shown) return;
    const command = { ...desktopCommand(event), cwd: home };
    this.#post('desktop', 'desktop', name, 0, () => runOneShot(host, command, { timeout: DESKTOP_MS, signal }));
  }

  /** Fails when a blocking hook refuses the job. Nothing, when there is no such hook. */
  admit(facts: () => EventDetails, signal: AbortSignal): Promise<void> | undefined {
    const hooks = this.#deps.config.current.hooks.filter(blocks);
    return hooks.length === 0
      ? undefined
      : this.#admit(hooks, JSON.stringify(this.#event('JobStarted', facts())), signal);
  }

  async close(): Promise<void> {
    await settlesWithin(this.#outbox.drained(), FAREWELL_MS);
    this.#closed.abort();
    await this.#outbox.drained();
  }

  async #admit(hooks: Hook[], line: string, signal: AbortSignal): Promise<void> {
    for (const hook of hooks) {
      const fault = await this.#run(hook, line, signal);
      signal.throwIfAborted();
      if (!fault) continue;
      const hint = 'No agent was run. Heed what the hook says, or have the user look at `hooks` in the config.';
      throw new IrisError('forbidden', `A hook refused this job: ${hook.command[0]} ${fault}`, hint);
    }
  }

  #event(event: EventName, { page, ...facts }: EventDetails): HubEvent {
    const base = this.#deps.dashboardUrl();
    return { event, timestamp: new Date().toISOString(), ...facts, url: base && base + page };
  }

  #run(
    { command: [program = '', ...args], timeout }: Hook,
    line: string,
    signal: AbortSignal,
  ): Promise<string | undefined> {
    const cwd = dirname(this.#deps.config.current.file);
    const command = { program: programPath(program, cwd), args, cwd, env: {} };
    return runOneShot(this.#deps.host, command, { line, timeout, signal });
  }

  #post(key: string, receiver: string, event: EventName, size: number, work: () => Promise<string | undefined>): void {
    const { log } = this.#deps;
    const send = async (): Promise<void> => {
      const fault = this.#closed.signal.aborted ? 'the hub stopped' : await work();
      if (fault) log.warn({ receiver, event, fault }, 'event not delivered');
    };
    if (this.#outbox.post(key, { size, send })) log.warn({ receiver }, 'event dropped, since too many are waiting');
  }
}
