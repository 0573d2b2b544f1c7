# frozen_string_literal: true

require_relative 'failure'
require_relative 'share'

module GorgonRuby
  # Calls `Minitest.run` for each file, so that options, plugins and parallel classes work as they do natively.
  class MinitestRunner
    # Takes the place of the reporters that minitest and its plugins chose.
    module OwnReporter
      def init_plugins(options)
        super
        reporter.reporters.replace([Thread.current[:gorgon_minitest_reporter]])
        puts "Run options: #{options[:args]}"
      end
    end

    # Hides the tests that other files gave to the same class.
    module Narrowed
      def methods_matching(*)
        names = Thread.current[:gorgon_minitest_share]&.[](self)
        names ? super & names : super
      end
    end

    def initialize(args, share)
      @args = args
      @share = share
    end

    def loaded?
      defined?(::Minitest::Runnable)
    end

    def before_forks
      discover(preloaded: true)
    end

    # The host runs those that it holds, once for the listener.
    def after_fork
      after_run.clear
    end

    def drop(file)
      discover
      @share.take(file)
    end

    def run(file, part, &on_test)
      share = keep_to(part, drop(file))
      return [] if share.empty?

      reported = false
      narrowed_to(share, reporter_for(part, on_test) { reported = true }) { ::Minitest.run(@args.dup) }
      reported ? [] : ['minitest stopped before it had run the whole file.']
    rescue SystemExit
      raise if @started

      raise Refusal, "minitest refuses its arguments: #{@args.join(' ')}"
    end

    def close
      after_run.pop.call until after_run.empty?
    end

    private

    def after_run
      ::Minitest.class_variable_get(:@@after_run)
    end

    def discover(**options)
      # Listing a class's tests shuffles them with it.
      ::Minitest.seed ||= 0 if ::Minitest.respond_to?(:seed=)
      @share.discover(::Minitest::Runnable.runnables, **options) do |test_case|
        test_case.runnable_methods
      rescue NotImplementedError
        []
      end
    end

    # Listing a class's tests shuffles them, so they are numbered by name. Two classes may have one name.
    def keep_to(part, share)
      @positions = Hash.new { |known, name| known[name] = [] }
      share.each do |test_case, names|
        part.keep_whole if %i[alpha sorted].include?(order_of(test_case))
        names.replace(names.uniq.sort).select! do |name|
          part.take("#{test_case.name}##{name}")&.tap { |position| @positions["#{test_case.name}##{name}"] << position }
        end
      end
      share.reject { |_, names| names.empty? }
    end

    # minitest 6 renamed it.
    def order_of(test_case)
      %i[run_order test_order].find { |name| test_case.respond_to?(name) }&.then { |name| test_case.send(name) }
    end

    def narrowed_to(share, reporter)
      ::Minitest.singleton_class.prepend(OwnReporter)
      ::Minitest::Runnable.singleton_class.prepend(Narrowed)
      all = ::Minitest::Runnable.runnables.dup
      ::Minitest::Runnable.runnables.replace(share.keys)
      Thread.current[:gorgon_minitest_share] = share
      Thread.current[:gorgon_minitest_reporter] = reporter
      yield
    ensure
      Thread.current[:gorgon_minitest_share] = Thread.current[:gorgon_minitest_reporter] = nil
      # Classes that the tests themselves made are left out, as they are natively.
      ::Minitest::Runnable.runnables.replace(all)
    end

    def reporter_for(part, on_test)
      started = -> { @started = true }
      describe = method(:describe)
      positions = @positions
      running = 0
      ::Minitest::AbstractReporter.new.tap do |reporter|
        reporter.define_singleton_method(:start) { started.call }
        reporter.define_singleton_method(:prerecord) { |*| running += 1 }
        reporter.define_singleton_method(:record) do |result|
          running -= 1
          test = describe.call(result)
          part.ran(positions[test[:name]].shift, result.time)
          on_test.call(test)
        end
        # After an Interrupt, minitest reports what it has as if that were all.
        reporter.define_singleton_method(:report) { yield unless running.positive? }
      end
    end

    def describe(result)
      faults = result.failures.grep_v(::Minitest::Skip)
      status = result.skipped? ? 'skipped' : 'passed'
      {
        name: "#{result.respond_to?(:klass) ? result.klass : result.class}##{result.name}",
        status: faults.empty? ? status : 'failed',
        message: (faults.map { |fault| explain(fault) }.join("\n\n") unless faults.empty?),
        durationMs: (result.time.to_f * 1000).round
      }
    end

    def explain(fault)
      text = Failure.text(fault.message)
      fault.is_a?(::Minitest::UnexpectedError) ? text : "#{text}\n    #{JsonLine.utf8(fault.location)}"
    end
  end
end
