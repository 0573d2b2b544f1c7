# frozen_string_literal: true

require_relative 'autorun'
require_relative 'failure'
require_relative 'minitest_runner'
require_relative 'rails_workers'
require_relative 'rspec_runner'
require_relative 'test_unit_runner'

module GorgonRuby
  # A suite and its frameworks. A file's name says how it is loaded; then every framework runs what the file
  # gave it, so that no test is passed over for being in a file of the wrong name.
  class Project
    # As in survey.ts.
    TEST_NAME = /_test\.rb\z|\Atest[_-](?!.*_spec\.rb\z)/n

    def initialize(init)
      @suite = init['suite']
      @data = @suite['data']
      args = @data['args']
      @rails = RailsWorkers.new(init['slots'])
      @rspec = RSpecRunner.new(@data['rspec'] ? args : [], first)
      @opened = []
      share = -> { Share.new(first, @data['required'].map { |path| real(path) }, @opened, init['scratch']) }
      own_args = @suite['runner'] == 'rspec' ? [] : args
      @runners = [@rspec, MinitestRunner.new(own_args, share.call), TestUnitRunner.new(own_args, share.call)]
    end

    # As far as the framework's own command goes before it loads any of the project.
    def prepare
      folders = @data['loadPath'].map { |folder| File.expand_path(folder) }
      $LOAD_PATH.unshift(*folders.select { |folder| File.directory?(folder) })
      @rspec.prepare if @data['rspec']
    end

    def load_helpers(guessed:)
      @data['requires'].each { |name| require name }
      @rspec.configure if @data['rspec']
      @data['helpers'].each { |path| require File.expand_path(path) } if guessed
    rescue SystemExit => e
      raise Refusal, "The project exited with code #{e.status} while it loaded."
    rescue StandardError, ScriptError => e
      raise Refusal, Failure.of(e)
    ensure
      Autorun.disarm
    end

    # In the host, once all is loaded.
    def before_forks
      loaded.each(&:before_forks)
    end

    # In a worker, before it has loaded anything itself.
    def after_fork
      [*loaded, @rails].each(&:after_fork)
    end

    # Yields each test's result, and returns the rest of the `done` message.
    def run(path, part, &on_test)
      file = real(path)
      error = load_file(file)
      if error
        loaded.each { |runner| runner.drop(file) }
        return { errors: [error], noRetry: 'load-error' }
      end
      { errors: loaded.flat_map { |runner| runner.run(file, part, &on_test) }, split: part.split }
    end

    def clean_ups
      @runners.map { |runner| -> { runner.close if runner.loaded? } } << @rails.method(:close)
    end

    private

    def loaded
      @runners.select(&:loaded?)
    end

    def first
      real(@data['first'])
    end

    def real(path)
      File.exist?(path) ? File.realpath(path) : File.expand_path(path)
    end

    def noting_classes(file)
      trace = TracePoint.new(:class) { |point| @opened << point.self if point.path.b == file.b }
      trace.enable
      yield
    ensure
      trace.disable
    end

    def load_file(file)
      @opened.clear
      spec = @suite['runner'] == 'rspec' || (@data['rspec'] && !TEST_NAME.match?(File.basename(file).b))
      if spec then load file
      else @rspec.standing_aside { noting_classes(file) { file.end_with?('.rb') ? require(file) : load(file) } }
      end
      nil
    rescue SystemExit, SignalException, NoMemoryError
      raise
    rescue Exception => e
      Failure.of(e)
    ensure
      Autorun.disarm
    end
  end
end
