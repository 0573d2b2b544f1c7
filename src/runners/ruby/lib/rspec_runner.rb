# frozen_string_literal: true

require_relative 'failure'
require_relative 'rspec_options'

module GorgonRuby
  # Does what `RSpec::Core::Runner` does, a file at a time, with the suite's hooks once in a worker.
  class RSpecRunner
    # Having a formatter keeps RSpec from adding its default one.
    class Silent
      def initialize(_output); end
    end

    # Collects errors outside examples, in RSpec's words. The reporter of a sandbox has no list to add to.
    module OutsideErrors
      def notify_non_example_exception(*)
        @gorgon_errors = @configuration.instance_variable_get(:@gorgon_errors)
        super
      ensure
        @gorgon_errors = nil
      end

      def message(text)
        @gorgon_errors ? @gorgon_errors << Failure.text(text).lstrip : super
      end
    end

    # RSpec's global `describe` hides minitest's.
    module MinitestDescribe
      ruby2_keywords def describe(*args, &block)
        return super unless Thread.current[:gorgon_loads_test] && Kernel.private_method_defined?(:describe)

        Kernel.instance_method(:describe).bind_call(self, *args, &block)
      end
    end

    def initialize(args, first)
      @args = args
      @first = first
      @preloaded = []
      @conditional = []
      @hooks_run = []
      @errors = []
    end

    def loaded?
      defined?(::RSpec::Core::World)
    end

    def prepare
      @options = RSpecOptions.read(@args)
      conditional = @conditional
      # RSpec would leave the filter on, and so skip the whole of every later file in this worker.
      config.define_singleton_method(:filter_run_when_matching) do |*args|
        conditional << ::RSpec::Core::Metadata.build_hash_from(args)
      end
      ::RSpec::Core::Reporter.prepend(OutsideErrors)
      config.instance_variable_set(:@gorgon_errors, @errors)
    end

    def configure
      return if @configured

      @configured = true
      prepare unless @options
      @options.configure(config)
      # Finding them turns `file:line` arguments into filters.
      config.files_to_run
      refuse_on_errors
    end

    def before_forks
      @preloaded = world.example_groups.slice!(0..)
    end

    def after_fork; end

    # Leaves a bare `describe` to minitest's specs.
    def standing_aside
      if @options && ::RSpec::Core::DSL.exposed_globally?
        [Module, TOPLEVEL_BINDING.receiver.singleton_class].each { |owner| owner.prepend(MinitestDescribe) }
      end
      Thread.current[:gorgon_loads_test] = true
      yield
    ensure
      Thread.current[:gorgon_loads_test] = nil
    end

    def drop(_file)
      world.example_groups.clear
    end

    def run(file, part, &on_test)
      world.example_groups.concat(@preloaded) if file == @first
      return [] if world.example_groups.empty?

      start
      @on_test = on_test
      config.loaded_spec_files << file
      run_suite_hooks(:before, config.instance_variable_get(:@before_suite_hooks) - @hooks_run)
      with_own_filters do
        keep_to(part)
        world.ordered_example_groups.each { |group| group.run(config.reporter) }
      end
      @errors << 'RSpec stopped before it had run the whole file.' if world.wants_to_quit
      world.wants_to_quit = false
      drop(file)
      @errors.slice!(0..)
    end

    def close
      run_suite_hooks(:after, config.instance_variable_get(:@after_suite_hooks)) if @started
    end

    def example_finished(notification)
      example = notification.example
      result = example.execution_result
      @part.ran(@positions[example], result.run_time)
      @on_test.call(
        name: example.full_description,
        status: result.status == :pending ? 'skipped' : result.status.to_s,
        message: (explain(example) if result.status == :failed),
        durationMs: (result.run_time.to_f * 1000).round
      )
    end

    private

    def config
      ::RSpec.configuration
    end

    def world
      ::RSpec.world
    end

    def start
      configure
      config.force(fail_fast: false)
      raise Refusal, "RSpec's dry_run would pass without running anything." if config.dry_run?

      puts "Randomized with seed #{config.seed}" if config.seed_used?
      return if @started

      @started = true
      ::RSpec::Core::Formatters.register(Silent)
      config.add_formatter(Silent)
      config.reporter.register_listener(self, :example_finished)
      config.reporter.start(0)
    end

    # A helper that a later file loads may add hooks.
    def run_suite_hooks(position, hooks)
      @hooks_run += hooks
      ::RSpec.current_scope = :"#{position}_suite_hook" if ::RSpec.respond_to?(:current_scope=)
      config.send(:run_suite_hooks, "#{position == :after ? 'an' : 'a'} `#{position}(:suite)` hook", hooks)
      refuse_on_errors
    end

    def refuse_on_errors
      raise Refusal, @errors.slice!(0..).join("\n") unless @errors.empty?
    end

    def with_own_filters
      rules = config.inclusion_filter.rules
      before = rules.dup
      @conditional.each { |filter| config.filter_run(filter) if any_example?(filter) }
      # It is also where `run_all_when_everything_filtered` takes effect.
      world.announce_filters
      yield
    ensure
      rules.replace(before)
    end

    def keep_to(part)
      @part = part
      @positions = {}.compare_by_identity
      world.example_groups.flat_map(&:descendants).each do |group|
        world.filtered_examples[group] = group.filtered_examples.select do |example|
          @positions[example] = part.take("#{example.id} #{example.full_description}")
        end
      end
    end

    def any_example?(filter)
      world.all_examples.any? { |example| ::RSpec::Core::MetadataFilter.apply?(:any?, filter, example.metadata) }
    end

    def explain(example)
      notification = ::RSpec::Core::Notifications::ExampleNotification.for(example)
      text = Failure.text(notification.fully_formatted(1, ::RSpec::Core::Notifications::NullColorizer))
      text.sub(/\A\s*1\) .*\n/, '').gsub(/^ {5}/, '')
    end
  end
end
