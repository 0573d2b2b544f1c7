import kit = require('../worker-kit/answer-listing.ts');
import listing = require('./list.ts');

void kit.answerListing(listing.list);
