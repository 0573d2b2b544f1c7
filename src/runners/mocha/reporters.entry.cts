import results = require('../reporters/results.ts');
import reporters = require('./reporters.ts');

void results.answerReporters(reporters.runReporter);
