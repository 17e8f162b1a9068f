/** Something that an administrator should know about, with what to do. */
export interface HealthNotice {
  /** Stable for one kind of trouble on one subject. */
  id: string;
  level: 'ok' | 'warning' | 'danger';
  title: string;
  detail?: string;
  /** Text to copy, such as the role to add. */
  remedy?: string;
}

/** For the log. */
export const noticeAsLine = ({ title, detail }: HealthNotice): string =>
  detail === undefined ? `${title}.` : `${title}. ${detail}`;
