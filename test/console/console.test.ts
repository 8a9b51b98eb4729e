// The flows are one file to the runner, so that they share a browser.
import './flows/shell.ts';
import './flows/subscribers.ts';
import './flows/profiles.ts';
import './flows/import.ts';
import './flows/traffic.ts';
import './flows/administration.ts';
import './flows/snapshots.ts';
import './flows/overview.ts';
import './flows/conflicts.ts';
import './flows/team.ts';
import './flows/accessibility.ts';
import './flows/ims.ts';
import { useBrowser } from './browser.ts';

useBrowser();
