// How the page calls for a person who is looking elsewhere.
import { useEffect, useRef } from 'react';
import { navigate } from 'wouter/use-browser-location';
import { preview } from '../../src/base/text.ts';
import { useHub } from '../hub/api.ts';
import { nameOf } from './format.ts';

interface News {
  tag: string;
  title: string;
  body: string;
  page: string;
}

function notify({ tag, title, body, page }: News): void {
  if (globalThis.Notification?.permission !== 'granted' || (document.hasFocus() && location.pathname === page)) return;
  try {
    new Notification(title, { tag, body: preview(body) }).onclick = () => {
      focus();
      navigate(page);
    };
  } catch {
    // A phone's browser shows only a service worker's.
  }
}

/** Keeps the count of requests in the tab's title, and gives it. */
export function useAttention(pageTitle: string): number {
  const fleet = useHub('overview').data;
  const waiting = useHub('list_requests').data;
  const known = useRef<Set<string>>(null);
  const count = waiting?.requests.length ?? 0;

  useEffect(() => {
    document.title = `${count > 0 ? `(${count}) ` : ''}${pageTitle} · Iris`;
  }, [count, pageTitle]);

  useEffect(() => {
    if (!fleet || !waiting) return;
    const all: News[] = [
      ...waiting.requests
        .filter(({ audience }) => audience === 'person')
        .map(({ requestId, team, kind, summary }) => ({
          tag: requestId,
          title: `${nameOf(team)} ${kind === 'question' ? 'has a question' : 'needs an approval'}`,
          body: summary,
          page: '/requests',
        })),
      ...fleet.alerts.map(({ team, since, message }) => ({
        tag: `${team} ${since}`,
        title: `${team} is unwell`,
        body: message,
        page: '/',
      })),
    ];
    for (const news of all) if (fleet.notifies && known.current?.has(news.tag) === false) notify(news);
    known.current = new Set(all.map(({ tag }) => tag));
  }, [fleet, waiting]);
  return count;
}
