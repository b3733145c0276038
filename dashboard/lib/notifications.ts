// Gets the user's attention when the dashboard is not in view, through the tab's title and browser notifications.
import { useEffect, useRef } from 'react';
import { navigate } from 'wouter/use-browser-location';
import { preview } from '../../src/base/text.ts';
import { type Replies, useHubQuery } from '../api/client.ts';
import { displayName } from './format.ts';

interface NotificationContent {
  /** Identifies the request or alert, so that each is announced only once. */
  tag: string;
  title: string;
  body: string;
  /** The page that a click on the notification opens. */
  path: string;
}

function showNotification({ tag, title, body, path }: NotificationContent): void {
  if (globalThis.Notification?.permission !== 'granted') return;
  const isPageOpen = location.pathname.split('/')[1] === path.split('/')[1];
  if (document.hasFocus() && isPageOpen) return;
  try {
    const notification = new Notification(title, { tag, body: preview(body) });
    notification.onclick = () => {
      focus();
      navigate(path);
    };
  } catch (error) {
    // Mobile browsers allow notifications only from a service worker.
    console.debug('Ignored an error while showing a notification', error);
  }
}

function listNotifications(
  { requests }: Replies['list_requests'],
  { alerts }: Replies['overview'],
): NotificationContent[] {
  const forRequests = requests
    .filter(({ audience }) => audience === 'person')
    .map(({ requestId, team, kind, summary }) => ({
      tag: requestId,
      title: `${displayName(team)} ${kind === 'question' ? 'has a question' : 'needs an approval'}`,
      body: summary,
      path: `/requests/${requestId}`,
    }));
  const forAlerts = alerts.map(({ team, since, message }) => ({
    tag: `${team} ${since}`,
    title: `${team} is unhealthy`,
    body: message,
    path: '/',
  }));
  return [...forRequests, ...forAlerts];
}

/** Announces new requests and alerts, and shows the number of open requests in the tab's title. Returns that number. */
export function useNotifications(pageTitle: string): number {
  const overview = useHubQuery('overview').data;
  const requestList = useHubQuery('list_requests').data;
  // Null until the first load, so that requests and alerts that are already there are not announced.
  const seenTags = useRef<Set<string>>(null);
  const requestCount = requestList?.requests.length ?? 0;

  useEffect(() => {
    const prefix = requestCount > 0 ? `(${requestCount}) ` : '';
    document.title = `${prefix}${pageTitle} · Iris`;
  }, [requestCount, pageTitle]);

  useEffect(() => {
    if (!overview || !requestList) return;
    const notifications = listNotifications(requestList, overview);
    for (const notification of notifications) {
      const isNew = seenTags.current !== null && !seenTags.current.has(notification.tag);
      if (overview.notifies && isNew) showNotification(notification);
    }
    seenTags.current = new Set(notifications.map(({ tag }) => tag));
  }, [overview, requestList]);
  return requestCount;
}
