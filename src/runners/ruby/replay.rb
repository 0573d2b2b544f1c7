# frozen_string_literal: true

# `replay.rb ROOT QUESTION ANSWER`: gives every example's result to RSpec's formatters that write a file.
require_relative 'lib/bundle'
require_relative 'lib/json_line'
require_relative 'lib/rspec_formatters'
require_relative 'lib/rspec_options'
require_relative 'lib/rspec_recording'

module GorgonRuby
  class Replay
    def initialize(question)
      @question = question
      # The groups that have started and not finished, from the top down, each with its saved form.
      @open = []
    end

    # Returns why the formatters fail the run, if they do.
    def run(root)
      Bundle.enter(root)
      configure(@question.dig('suite', 'data'))
      raise GorgonError, 'RSpec could not load its formatters.' if ::RSpec.world.wants_to_quit

      report(@question['files'].flat_map { |file| recordings_of(file) })
      nil
    rescue StandardError, ScriptError, SystemExit => e
      Failure.of(e)
    end

    private

    def config
      ::RSpec.configuration
    end

    def configure(data)
      $LOAD_PATH.unshift(*data['loadPath'].map { |folder| File.expand_path(folder) })
      formatters = []
      options = RSpecOptions.read(data['args']) { |all| formatters = all[:formatters].to_a }
      RSpecFormatters.hold_back { |_, output| RSpecFormatters.file?(output) }
      folder = options.options[:default_path] || config.default_path
      # A helper may boot the whole application, so they load only if one may define or add a formatter.
      needed = RSpecFormatters.helpers(folder).any? { |path| File.binread(path).match?(/^[^#\n]*(?:add_f|_f|F)ormatter/n) }
      options.options[:requires] = options.options[:requires].to_a.grep_v(/helper/) unless needed
      options.configure(config)
      RSpecFormatters.require_helpers(RSpecFormatters.adding_helpers(folder))
      formatters.each { |each| config.add_formatter(*each) }
    end

    def recordings_of(file)
      saved = file['results'].map { |path| JsonLine.parse(File.binread(path)) }
      config.seed = saved.first['seed'] if saved.first&.key?('seed')
      failure = file['failure'] && RSpecRecording.of_failure(file['file'], file['failure'])
      [*saved.flat_map { |each| each['examples'] }, failure].compact
    end

    def report(recordings)
      reporter = config.reporter
      reporter.start(recordings.size, Time.at(@question['beganAtMs'] / 1000.0))
      recordings.each do |saved|
        example = RSpecRecording.example(saved, enter(saved['groups']))
        reporter.example_started(example)
        reporter.example_finished(example)
        reporter.public_send(:"example_#{saved['status']}", example)
      end
      enter([])
      reporter.finish
    end

    # Finishes and starts groups until these are open. Returns the innermost.
    def enter(groups)
      kept = @open.zip(groups).take_while { |(open, _), wanted| open == wanted }.size
      config.reporter.example_group_finished(@open.pop.last) while @open.size > kept
      groups.drop(kept).each do |saved|
        @open << [saved, RSpecRecording.group(saved, @open.last&.last)]
        config.reporter.example_group_started(@open.last.last)
      end
      @open.last&.last
    end
  end
end

root, question, answer = ARGV.slice!(0..)
failure = GorgonRuby::Replay.new(GorgonRuby::JsonLine.parse(File.binread(question))).run(root)
File.binwrite(answer, GorgonRuby::JsonLine.generate(failure: failure))
# A helper's exit handlers must not run: SimpleCov's would replace the coverage report with an empty one.
ObjectSpace.each_object(IO) do |io|
  io.flush
rescue IOError
  # It is closed, or only for reading.
  nil
end
exit!(0)
